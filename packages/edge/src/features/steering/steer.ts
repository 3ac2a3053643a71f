import { stepOf } from '../../concurrency/offload.ts';
import { isHls } from '../../media/references.ts';
import type { Draft } from '../../media/template.ts';
import { steerDash } from './dash.ts';
import { isMaster, steerHls } from './hls.ts';
import type { Pathways } from './pathways.ts';

/** The note on a playlist of a kind that gets pathways, whether or not there are any at present. */
export const STEERABLE = 'steerable';
/** What would end a URL within a playlist, or be taken for a variable there. */
const UNSAFE = /[^\w.~!$&()*+,;=:@/?%-]/g;

export const steerStep = (pathways: Pathways | undefined) => stepOf(import.meta.url, steer, pathways);

/** @public The thread imports it by name. */
export function steer(draft: Draft, pathways: Pathways | undefined): Draft {
  const { text, query, notes } = draft;
  if (isHls(text) && !isMaster(text)) return draft;
  const steered =
    pathways &&
    (isHls(text) ? steerHls(text, { ...pathways, query: escapeUrl(query) }) : steerDash(text, pathways));
  return { text: steered ?? text, query, notes: [...notes, STEERABLE] };
}

/** Each character of a request target stands for one byte. */
export function escapeUrl(text: string): string {
  return text.replace(UNSAFE, (byte) => `%${Buffer.from(byte, 'latin1').toString('hex').toUpperCase()}`);
}
