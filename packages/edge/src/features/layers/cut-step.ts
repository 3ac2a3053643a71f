import { END_OF_IMAGE } from '@colorcdn/core';
import { stepOf } from '../../concurrency/offload.ts';
import type { Draft } from '../../media/template.ts';
import { layersIn } from './split.ts';

/** The note on an image that has lost its fine layers. */
export const CUT = 'cut';

export const cutStep = stepOf(import.meta.url, cutFineLayers, undefined);

/** @public The thread imports it by name. */
export function cutFineLayers(draft: Draft): Draft {
  const top = layersIn(Buffer.from(draft.text, 'latin1'))?.findLast(({ tier }) => tier !== 'fine');
  if (!top) return draft;
  const text = draft.text.slice(0, top.end) + String.fromCharCode(...END_OF_IMAGE);
  return { ...draft, text, notes: [...draft.notes, CUT] };
}
