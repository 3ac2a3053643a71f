import { Worker } from 'node:worker_threads';
import { messageOf } from '@colorcdn/core';
import type { Logger } from '@colorcdn/runtime';
import { Channel } from '../../concurrency/channel.ts';
import type { ParserCalls } from './parser-main.ts';

const HEAP_MIB = 384;

/** A thread that reads playlists and pages, and knows the order of segments. It is started anew if it ends. */
export class ParserThread {
  readonly #logger: Logger;
  #running: { thread: Worker; channel: Channel<ParserCalls> } | undefined;
  #isClosed = false;

  constructor(logger: Logger) {
    this.#logger = logger;
    this.#start();
  }

  readonly call: Channel<ParserCalls>['call'] = (name, ...args) => {
    if (this.#isClosed) return Promise.reject(new Error('prefetching has stopped'));
    return (this.#running ?? this.#start()).channel.call(name, ...args);
  };

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#running?.thread.terminate();
  }

  #start() {
    const thread = new Worker(new URL('./parser-main.js', import.meta.url), {
      resourceLimits: { maxOldGenerationSizeMb: HEAP_MIB, maxYoungGenerationSizeMb: 8 },
    });
    thread.on('error', (error) =>
      this.#logger.warn(`the thread for prefetching failed: ${messageOf(error)}`),
    );
    thread.on('exit', () => (this.#running = undefined));
    const channel = new Channel<ParserCalls>(
      {
        send: (message) => thread.postMessage(message),
        on: (event, listener) => thread.on(event === 'message' ? event : 'exit', listener),
      },
      {},
    );
    thread.unref();
    this.#running = { thread, channel };
    return this.#running;
  }
}
