// Some players put UTF-8 in a request target as it is, which Node's parser refuses. It is read as a browser would send it.

const REQUEST_LINE_START = /^[A-Z]+ [^ \r\n]+/;
const MAX_LINE_BYTES = 16 * 1024;

/** Each character of `target` stands for one byte. */
export const escapeRawBytes = (target: string): string =>
  target.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);

/** The bytes with which a request starts, with its target escaped. Nothing if that changes nothing. */
export function withEscapedTarget(bytes: Buffer): Buffer | undefined {
  const [start = ''] = REQUEST_LINE_START.exec(bytes.toString('latin1', 0, MAX_LINE_BYTES)) ?? [];
  const escaped = escapeRawBytes(start);
  return escaped === start
    ? undefined
    : Buffer.concat([Buffer.from(escaped, 'latin1'), bytes.subarray(start.length)]);
}

/** For a server's `clientError`: the path to redirect to, if Node's parser has failed on raw bytes in it. */
export function escapedPathIn(error: Error & { rawPacket?: Buffer }): string | undefined {
  const line = error.rawPacket && withEscapedTarget(error.rawPacket)?.toString('latin1');
  // A second slash would name a host.
  return line && /^[A-Z]+ (\/(?![/\\])[!-~]*) HTTP\/1\.[01]\r\n/.exec(line)?.[1];
}
