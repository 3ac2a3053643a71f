// `ttl`, `defaultTtl` and `staleIfError`. Disks and peers get the origin's own terms, and each edge lays the rules of
// the moment over them, so a changed rule holds for what is already stored.
import { durationMs, isForced, NO_SETTINGS, type RuleSettings } from '@colorcdn/core';
import { declareLifetime, forbidsSharing, statesLifetime } from '../http/freshness.ts';
import { isKey } from '../media/file-types.ts';
import { copyHead, type Head } from './head.ts';

/** The settings that a head is known to follow. */
const followed = new WeakMap<Head, RuleSettings>();
const forViewers = new WeakMap<Head, Head>();

export function withRules(head: Head, settings: RuleSettings): Head {
  if ((settings === NO_SETTINGS && !head.ruled) || followed.get(head) === settings) return head;
  const ruled = applyRules(withoutRules(head), settings);
  if (ruled.length !== undefined) followed.set(ruled, settings);
  return ruled;
}

export function withoutRules(head: Head): Head {
  if (!head.ruled) return head;
  const { freshness, bornAt } = head.ruled.replaced;
  return copyHead(head, { freshness, bornAt, ruled: undefined });
}

/** Has the fields that tell a browser the rule's lifetime in place of the origin's. */
export function toldToViewers(head: Head): Head {
  const { ruled, headers, freshness } = head;
  if (!ruled?.hasLifetime) return head;
  let told = forViewers.get(head);
  if (!told) {
    const declared = declareLifetime(headers, freshness.lifetime);
    if (tookCredentials(head)) declared['cache-control'] = `private, ${declared['cache-control']}`;
    // Caches beyond this one keep to the origin's ban, even where the rule overrides it here.
    told = forbidsSharing(headers) ? head : copyHead(head, { headers: declared });
    forViewers.set(head, told);
  }
  return told;
}

function applyRules(head: Head, settings: RuleSettings): Head {
  const { status, kind, headers, freshness, bornAt, length } = head;
  const { ttl, defaultTtl, staleIfError } = settings;
  // A segment without bytes is about to be written.
  if (status !== 200 || (kind === 'media' && length === 0)) return head;
  const lifetime = ttl ?? (kind === 'live' || statesLifetime(headers) ? undefined : defaultTtl);
  if (lifetime === undefined && staleIfError === undefined) return head;

  const mayExtend = !tookCredentials(head) || isForced(settings);
  const allowed = (text: string, own: number) => Math.min(durationMs(text), mayExtend ? Infinity : own);
  const ruled = copyHead(head);
  if (staleIfError !== undefined) {
    ruled.freshness.ifError = allowed(staleIfError, freshness.ifError);
    ruled.freshness.ifUnreachable = allowed(staleIfError, freshness.ifUnreachable);
  }
  const hasLifetime = lifetime !== undefined && (mayExtend || durationMs(lifetime) < freshness.lifetime);
  if (hasLifetime) {
    ruled.freshness.lifetime = durationMs(lifetime);
    if (isForced(settings)) ruled.freshness.isPublic = true;
    // A rule's lifetime runs from the fetch, whatever age the origin's own caches reported.
    if (mayExtend) ruled.bornAt += head.arrival?.age ?? 0;
    // Until its end, a body may yet turn out to be a key or an endless stream.
    if (mayExtend && length !== undefined) ruled.freshness.basis = 'stated';
  }
  ruled.ruled = { replaced: { freshness, bornAt }, hasLifetime };
  return ruled;
}

/** Browsers send their cookies with every segment, so for plain media only Authorization counts. */
function tookCredentials({ arrival, kind, length }: Head): boolean {
  if (arrival?.credentials === 'authorization') return true;
  // An edge of format 1 left no record.
  return arrival?.credentials !== 'none' && (kind === 'other' || isKey('', length));
}
