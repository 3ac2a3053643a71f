import { HOST_PREFIX } from '@colorcdn/core';
import { stepOf } from '../../concurrency/offload.ts';
import { editReferences, hostPrefixOf, ownReference, type ServiceNames } from '../../media/references.ts';
import type { Draft } from '../../media/template.ts';

export const prefixStep = (names: ServiceNames) => stepOf(import.meta.url, prefixPlaylist, names);

/** @public The thread imports it by name. */
export function prefixPlaylist(draft: Draft, names: ServiceNames): Draft {
  const prefix = hostPrefixOf(names.host);
  const edit = (reference: string, hasForeignBase: boolean) =>
    hasForeignBase ? reference : prefixUrl(reference, names, prefix);
  return { ...draft, text: editReferences(draft.text, edit, { ...names, query: draft.query }) };
}

export function prefixUrl(reference: string, names: ServiceNames, prefix = hostPrefixOf(names.host)): string {
  const path = ownReference(reference, names, names.host)?.path;
  return path && !path.startsWith(HOST_PREFIX) ? prefix + path : reference;
}
