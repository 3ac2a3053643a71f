import { type MessagePort, parentPort, Worker } from 'node:worker_threads';
import { type Calls, Channel } from './channel.ts';

const HEAP_LIMITS = { maxOldGenerationSizeMb: 384, maxYoungGenerationSizeMb: 8 };

const toMove = new WeakSet<object>();

/** Has a buffer handed over in place of copied, if it is an argument, a result or a field of one. It then reads as empty. */
export function moved<Bytes extends ArrayBufferView>(bytes: Bytes): Bytes {
  toMove.add(bytes);
  return bytes;
}

/** A worker thread whose module calls `offerCalls`. If it ends, its calls fail and the next one starts it anew. */
export class Thread<Theirs extends Calls<Theirs>> {
  readonly #module: URL;
  readonly #onError: (error: Error) => void;
  #running: { worker: Worker; channel: Channel<Theirs> } | undefined;
  #isClosed = false;

  constructor(module: URL, onError: (error: Error) => void = () => {}) {
    this.#module = module;
    this.#onError = onError;
  }

  readonly call: Channel<Theirs>['call'] = (name, ...args) =>
    this.#isClosed ? Promise.reject(new Error('the thread is closed')) : this.start().call(name, ...args);

  start(): Channel<Theirs> {
    if (this.#running) return this.#running.channel;
    const worker = new Worker(this.#module, { resourceLimits: HEAP_LIMITS });
    worker.on('error', this.#onError);
    worker.on('exit', () => {
      if (this.#running?.worker === worker) this.#running = undefined;
    });
    const channel = new Channel<Theirs>(
      {
        send: (message) => worker.postMessage(message, buffersToMove(message)),
        on: (event, listener) => worker.on(event === 'message' ? event : 'exit', listener),
      },
      {},
    );
    worker.unref();
    this.#running = { worker, channel };
    return channel;
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.stop();
  }

  /** Until the next call. */
  async stop(): Promise<void> {
    const worker = this.#running?.worker;
    this.#running = undefined;
    await worker?.terminate();
  }
}

/** The thread's own end. */
export function offerCalls(calls: object): void {
  const port = parentPort as MessagePort;
  new Channel(
    { send: (message) => port.postMessage(message, buffersToMove(message)), on: port.on.bind(port) },
    calls,
  );
}

function buffersToMove(value: unknown, depth = 2): ArrayBuffer[] {
  if (ArrayBuffer.isView(value)) return toMove.has(value) ? [value.buffer as ArrayBuffer] : [];
  if (depth === 0 || typeof value !== 'object' || value === null) return [];
  return Object.values(value).flatMap((field) => buffersToMove(field, depth - 1));
}
