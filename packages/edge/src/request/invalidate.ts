import type { Parts } from '../parts.ts';
import { Trip } from '../upstream/trip.ts';
import type { Ask } from './ask.ts';
import { noteField } from './object-fields.ts';
import { answerPlainly } from './own-answers.ts';
import type { Visit } from './visit.ts';

/** Removes a URL here and from the edges that this one would fetch it from, the farthest first. */
export async function invalidate(parts: Parts, ask: Ask): Promise<void> {
  await new Trip(parts, ask, 0).invalidate();
  parts.fills.outdate(ask);
  parts.images.pictures.outdate(ask);
  await parts.store.invalidate(ask);
  await parts.crew?.invalidate(ask);
}

export async function answerInvalidation(parts: Parts, { ask, reply }: Visit): Promise<void> {
  await invalidate(parts, ask);
  answerPlainly(reply, 204, noteField({}));
}
