import { MessageChannel } from 'node:worker_threads';

const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Frees a buffer that has its memory to itself, and leaves every view of it empty. A buffer that has lived for a
 * while would otherwise wait for a full collection, by which time there may be hundreds of megabytes like it.
 */
export function discard({ buffer }: Buffer): void {
  nowhere.postMessage(undefined, [buffer as ArrayBuffer]);
}
