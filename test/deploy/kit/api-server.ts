import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { atEnd } from '../../kit/cleanup.ts';

/** A client of the Kubernetes API. */
export class ApiServer {
  constructor(
    readonly url: string,
    readonly ca: string,
    readonly token: string,
  ) {}

  /** The answer to a call that must succeed. */
  async call(method: string, path: string, body?: object) {
    const response = await this.#send(method, path, body);
    const [status, answer] = [response.statusCode, await text(response)];
    if (status < 300) return response.headers['content-type'].includes('json') ? JSON.parse(answer) : answer;
    throw new Error(`${method} ${path} answered ${status}: ${answer}`);
  }

  get(path: string) {
    return this.call('GET', path);
  }

  /** Calls `onEvent` for each object of a list, and then for every change, in order. */
  async watch(
    path: string,
    onEvent: (type: 'ADDED' | 'MODIFIED' | 'DELETED', object) => void,
  ): Promise<void> {
    const { items, metadata } = await this.get(path);
    for (const item of items) onEvent('ADDED', item);

    const response = await this.#send('GET', `${path}?watch=1&resourceVersion=${metadata.resourceVersion}`);
    const lines = createInterface({ input: response }).on('line', (line) => {
      const { type, object } = JSON.parse(line);
      if (type === 'ERROR') throw new Error(`watching ${path}: ${object.message}`);
      onEvent(type, object);
    });
    atEnd(() => {
      lines.close();
      response.destroy();
    });
  }

  async #send(method: string, path: string, body?: object): Promise<IncomingMessage> {
    const headers = {
      authorization: `Bearer ${this.token}`,
      'content-type': method === 'PATCH' ? 'application/strategic-merge-patch+json' : 'application/json',
    };
    const outgoing = request(this.url + path, { method, headers, ca: this.ca });
    // Node gives a DELETE's body no framing by itself.
    const payload = JSON.stringify(body) ?? '';
    outgoing.setHeader('content-length', Buffer.byteLength(payload)).end(payload);
    const [response] = await once(outgoing, 'response');
    outgoing.on('error', (error) => response.destroy(error));
    return response;
  }
}
