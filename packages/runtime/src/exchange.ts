// One request to the controller and its whole answer. An edge makes these on its serving thread, too seldom for V8
// to optimize them, so they use node:http alone: through axios a heartbeat holds viewers up three times as long.
import { type Agent, type ClientRequest, type IncomingMessage, request as requestHttp } from 'node:http';
import { request as requestHttps } from 'node:https';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';

const MAX_ANSWER_BYTES = 256 * 2 ** 20;
/** zlib's thread hands over this much at a time. It may share a core with the serving thread. */
const UNZIP_CHUNK_BYTES = 64 * 2 ** 10;

export interface ExchangeOptions {
  agent: Agent;
  headers: Record<string, string>;
  /** Sent by POST. Without it, the request is a GET. */
  json: Buffer | string | undefined;
  /** How long the other side may be silent. */
  timeoutMs: number;
}

export interface Answer {
  status: number;
  etag: string | undefined;
  body: Buffer;
}

export class Exchange {
  readonly answer: Promise<Answer>;
  /** Set once the answer has begun to arrive. */
  status: number | undefined;
  readonly #request: ClientRequest;

  constructor(url: URL, { agent, headers, json, timeoutMs }: ExchangeOptions) {
    const request = (url.protocol === 'https:' ? requestHttps : requestHttp)(url, {
      agent,
      method: json === undefined ? 'GET' : 'POST',
      headers: { ...headers, 'accept-encoding': 'gzip', ...(json && { 'content-type': 'application/json' }) },
      timeout: timeoutMs,
    });
    this.#request = request;
    this.answer = new Promise((resolve, reject) => {
      request.on('error', reject);
      request.on('timeout', () => request.destroy(new Error(`timeout of ${timeoutMs}ms exceeded`)));
      request.on('response', (response) => {
        this.status = response.statusCode;
        answerOf(response).then(resolve, reject);
      });
      request.end(json);
    });
  }

  /** Does nothing to one that has ended, whose connection is used again. */
  cancel(): void {
    if (!this.#request.destroyed) this.#request.destroy();
  }
}

async function answerOf(response: IncomingMessage): Promise<Answer> {
  const { statusCode: status = 0, headers } = response;
  const sent = await bodyOf(response);
  const body =
    headers['content-encoding'] === 'gzip'
      ? await promisify(gunzip)(sent, { chunkSize: UNZIP_CHUNK_BYTES, maxOutputLength: MAX_ANSWER_BYTES })
      : sent;
  return { status, etag: headers.etag, body };
}

function bodyOf(response: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  return new Promise((resolve, reject) => {
    response.on('data', (chunk: Buffer) => {
      chunks.push(chunk);
      length += chunk.length;
      if (length > MAX_ANSWER_BYTES)
        response.destroy(new Error(`the answer is longer than ${MAX_ANSWER_BYTES / 2 ** 20} MiB`));
    });
    response.on('end', () => resolve(Buffer.concat(chunks, length)));
    response.on('error', reject);
  });
}
