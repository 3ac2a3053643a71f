// How edges and resolvers tell a client of an error.
import { STATUS_CODES } from 'node:http';
import { CodedError } from '@colorcdn/core';
import { errorCode } from './listen.ts';
import { REQUEST_ID_FIELD } from './request-ids.ts';

/** Holds an `ErrorCode`. */
export const ERROR_FIELD = 'colorcdn-error';

/** A viewer's screenshot of it is enough to find the request in the logs. */
export const errorText = ({ message, code }: CodedError, requestId: string): string =>
  `${message}\ncode: ${code}\nrequest: ${requestId}`;

/** For a server's `clientError`. */
export function parserRefusal(cause: Error): CodedError {
  switch (errorCode(cause)) {
    case 'HPE_HEADER_OVERFLOW':
      return new CodedError('header-too-large', 'the header is too long');
    case 'ERR_HTTP_REQUEST_TIMEOUT':
      return new CodedError('request-timeout', 'the request did not arrive in time');
    default:
      return new CodedError('bad-request', 'the request is not valid HTTP');
  }
}

/** The last HTTP/1.1 response of a connection that has no request to answer: an error, or a redirect to a path. */
export function closingResponse(answer: CodedError | string, requestId: string, ...lines: string[]): string {
  const isRedirect = typeof answer === 'string';
  const [status, body] = isRedirect ? [307, ''] : [answer.status, `${errorText(answer, requestId)}\n`];
  return [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    ...lines,
    ...(isRedirect
      ? [`location: ${answer}`]
      : [`${ERROR_FIELD}: ${answer.code}`, 'content-type: text/plain']),
    ...(status === 503 ? ['retry-after: 1'] : []),
    `${REQUEST_ID_FIELD}: ${requestId}`,
    'access-control-allow-origin: *',
    'access-control-expose-headers: *',
    `content-length: ${Buffer.byteLength(body)}`,
    'connection: close',
    '',
    body,
  ].join('\r\n');
}
