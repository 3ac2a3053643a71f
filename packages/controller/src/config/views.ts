import { isDeepStrictEqual } from 'node:util';
import { configFor, type Role, type VersionedConfig } from '@colorcdn/core';
import { encodeJson } from '../documents/json.ts';
import { type CachedDocument, PublishedDocument } from '../documents/published.ts';
import { stamped } from '../store/store.ts';

type Whole = CachedDocument<VersionedConfig>;

const views = new WeakMap<Whole, Map<Role | undefined, PublishedDocument>>();

/** The config as a kind of node gets it, made once for each version. */
export function publishedFor(role: Role | undefined, whole: Whole): PublishedDocument {
  const byRole = views.get(whole) ?? new Map<Role | undefined, PublishedDocument>();
  const view = byRole.get(role) ?? publish(role, whole);
  views.set(whole, byRole.set(role, view));
  return view;
}

function publish(role: Role | undefined, { value, published }: Whole): PublishedDocument {
  const config = configFor(role, value.config);
  if (isDeepStrictEqual(config, value.config)) return published;
  return new PublishedDocument(stamped('', encodeJson({ ...value, config })));
}
