// The parser thread's own end. Parsing a long manifest takes a second, which viewers must not wait for.
import { offerCalls } from '../../concurrency/thread.ts';
import { decompress } from '../../media/edit-playlist.ts';
import { readPage } from './page.ts';
import { SegmentIndex } from './segment-index.ts';
import type { Source } from './targets.ts';

/** A body as it is stored. */
export interface Text {
  bytes: Uint8Array;
  encoding: string | undefined;
}

const plain = ({ bytes, encoding }: Text): Buffer => decompress(Buffer.from(bytes), encoding);

const index = new SegmentIndex();
const calls = {
  knows: index.knows.bind(index),
  after: index.after.bind(index),
  learn: (source: Source, stamp: string, text: Text) => index.learn(source, stamp, plain(text)),
  readPage: (source: Source, text: Text) => readPage(plain(text), source),
};
export type ParserCalls = typeof calls;

offerCalls(calls);
