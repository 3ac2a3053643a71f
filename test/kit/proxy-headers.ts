const SIGNATURE = '0d0a0d0a000d0a515549540a';

export const proxyV1 = (client: string): Buffer =>
  Buffer.from(
    client.includes(':')
      ? `PROXY TCP6 ${client} ::1 5000 80\r\n`
      : `PROXY TCP4 ${client} 127.0.0.1 5000 80\r\n`,
  );

/** From its parts in hexadecimal: the version, command and protocol, and all that follows the length. */
export function proxyV2(kind: string, rest = ''): Buffer {
  const length = (rest.length / 2).toString(16).padStart(4, '0');
  return Buffer.from(SIGNATURE + kind + length + rest, 'hex');
}

/** From 192.0.2.7, with a padding extension. */
export const PROXY_V2 = proxyV2('2111', 'c00002077f000001138800500400020000');
