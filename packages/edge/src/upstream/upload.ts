import type { Readable } from 'node:stream';

/** A viewer's request body on its way to one origin. */
export class Upload {
  readonly #body: Readable;
  /** The viewer's next bytes are due, or will never come. A request that fails now is not the origin's fault. */
  awaitsViewer = false;

  constructor(body: Readable) {
    this.#body = body;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    this.awaitsViewer = true;
    // A failure must not destroy the viewer's stream, and with it the connection that the 502 goes on.
    for await (const chunk of this.#body.iterator({ destroyOnReturn: false })) {
      this.awaitsViewer = false;
      yield chunk;
      this.awaitsViewer = true;
    }
    this.awaitsViewer = false;
  }
}
