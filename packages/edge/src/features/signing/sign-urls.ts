import { stepOf } from '../../concurrency/offload.ts';
import { editReferences, ownReference, type ServiceNames } from '../../media/references.ts';
import { type Draft, holeFor } from '../../media/template.ts';

/** Leaves a hole for the token in each URL of a playlist that needs one. */
export const signStep = (names: ServiceNames) =>
  stepOf(import.meta.url, signPlaylist, { names, prefix: holeFor('token') });

/** @public The thread imports it by name. */
export function signPlaylist(
  draft: Draft,
  { names, prefix }: { names: ServiceNames; prefix: string },
): Draft {
  const sign = (reference: string, hasForeignBase: boolean) =>
    signUrl(reference, names, prefix, hasForeignBase);
  return { ...draft, text: editReferences(draft.text, sign, { ...names, query: draft.query }) };
}

/** A relative reference keeps the token by itself, and other hosts must not get it. */
export function signUrl(
  reference: string,
  names: ServiceNames,
  prefix: string,
  hasForeignBase = false,
): string {
  const own = ownReference(reference, names, names.host);
  if (!own || (hasForeignBase && !own.start) || own.path.startsWith('/_colorcdn/')) return reference;
  return (own.start ?? '') + prefix + own.path;
}
