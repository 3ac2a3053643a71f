import { randomUUID } from 'node:crypto';
import { formatContentRange, type Span } from '../http/ranges.ts';
import type { Head } from '../store/head.ts';

/** What surrounds the spans of a `multipart/byteranges` body (RFC 9110, 14.6). */
export interface Multipart {
  contentType: string;
  /** One before each span, and one after the last. */
  dividers: Buffer[];
}

export function multipartOf({ headers, length = 0 }: Head, spans: readonly Span[]): Multipart {
  const boundary = randomUUID();
  const type = headers['content-type'] ? `Content-Type: ${headers['content-type']}\r\n` : '';
  const openings = spans.map(
    (span) => `\r\n--${boundary}\r\n${type}Content-Range: ${formatContentRange(span, length)}\r\n\r\n`,
  );
  return {
    contentType: `multipart/byteranges; boundary=${boundary}`,
    dividers: [...openings, `\r\n--${boundary}--\r\n`].map((text) => Buffer.from(text, 'latin1')),
  };
}
