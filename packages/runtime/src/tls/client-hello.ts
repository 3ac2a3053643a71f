const HANDSHAKE_RECORD = 22;
const SERVER_NAME_EXTENSION = 0;
/** The record's header, the message's, the version and the random. */
const FIXED_BYTES = 5 + 4 + 2 + 32;

export const isHandshake = (bytes: Buffer): boolean => bytes[0] === HANDSHAKE_RECORD;

/** True only if `bytes` hold a whole ClientHello that has no server name (RFC 8446, 4.1.2). */
export function lacksServerName(bytes: Buffer): boolean {
  try {
    const end = 9 + bytes.readUIntBE(6, 3);
    if (!isHandshake(bytes) || end > Math.min(bytes.length, 5 + bytes.readUInt16BE(3))) return false;
    let at = FIXED_BYTES;
    // The session id, the cipher suites and the compression methods, each after its length.
    for (const width of [1, 2, 1]) at += width + bytes.readUIntBE(at, width);
    for (at += 2; at < end; at += 4 + bytes.readUInt16BE(at + 2))
      if (bytes.readUInt16BE(at) === SERVER_NAME_EXTENSION) return false;
    return true;
  } catch {
    // It is cut short, which the handshake will find too.
    return false;
  }
}
