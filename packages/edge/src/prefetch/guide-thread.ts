// The guide's own end. Parsing a long manifest takes a second, which viewers must not wait for.
import { type MessagePort, parentPort } from 'node:worker_threads';
import { decompress } from '../media/edit-playlist.ts';
import { Channel } from '../workers/channel.ts';
import { readPage } from './page.ts';
import { RunningOrders } from './running-orders.ts';
import type { Source } from './targets.ts';

/** A body as it is stored. */
export interface Text {
  bytes: Uint8Array;
  encoding: string | undefined;
}

const plain = ({ bytes, encoding }: Text): Buffer => decompress(Buffer.from(bytes), encoding);

const orders = new RunningOrders();
const calls = {
  knows: orders.knows.bind(orders),
  after: orders.after.bind(orders),
  learn: (source: Source, stamp: string, text: Text) => orders.learn(source, stamp, plain(text)),
  readPage: (source: Source, text: Text) => readPage(plain(text), source),
};
export type GuideCalls = typeof calls;

const port = parentPort as MessagePort;
new Channel({ send: (message) => port.postMessage(message), on: port.on.bind(port) }, calls);
