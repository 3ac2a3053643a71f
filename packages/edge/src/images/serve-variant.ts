// A request for `poster.jpg?w=640`: an exact hit, or a share in the job that makes the variant.
import { ORIGINAL } from '@colorcdn/core';
import type { Handling } from '../http/cache-status.ts';
import { OriginFailure } from '../http/refusal.ts';
import { variantOf } from '../http/vary.ts';
import type { Parts } from '../parts.ts';
import { keyOf } from '../request/ask.ts';
import { deliverBytes, deliverFound } from '../request/deliver.ts';
import { lookUp, readFromDisk } from '../request/look-up.ts';
import type { Visit } from '../request/visit.ts';
import { mayBePersonal, staleness } from '../store/head.ts';
import { isCurrent } from './copies.ts';
import { type Job, readVariant, runJob } from './job.ts';
import { getOriginal, OwnReply, type Serve, type Whole } from './original.ts';
import { variantAsk, type Wanted, wantedBy } from './wanted.ts';

/** Returns nothing if the request is not for a variant. `serve` answers one for an original. */
export function serveVariant(parts: Parts, visit: Visit, serve: Serve): Promise<void> | undefined {
  const wanted = visit.reply instanceof OwnReply ? undefined : wantedBy(visit.ask);
  if (!wanted) return undefined;
  if (wanted.width !== ORIGINAL) return answer(parts, visit, wanted, serve);
  const { pictures } = parts.images;
  if (pictures.find(wanted.source)) pictures.want(wanted.source, ORIGINAL);
  return undefined;
}

async function answer(parts: Parts, visit: Visit, wanted: Wanted, serve: Serve): Promise<void> {
  const { store, crew, images } = parts;
  const { source, width } = wanted;
  const forStore = { ...visit, ask: variantAsk(wanted) };
  if (crew && !crew.owns(source.hash) && (await crew.serve(forStore))) return;

  const picture = images.pictures.want(source, width);
  await readFromDisk(parts, forStore);
  const found = lookUp(parts, forStore);
  if (found && isCurrent(found.object, store.find(source))) {
    images.pictures.hold(picture, width, found.object);
    images.count('exact');
    const area = (found.slice && store.slices.touch(found.slice)) ?? 'recency';
    visit.reply.handling = { result: 'hit', detail: area, variant: 'exact' };
    return deliverFound(parts, visit, found);
  }

  visit.reply.handling = { result: found ? 'stale' : 'uri-miss' };
  const job: Job = {
    ...wanted,
    picture,
    epoch: picture.epoch,
    getOriginal: () => getOriginal(parts, visit, source, serve),
  };
  const { head, bytes, handling, cookies, isShared } = await makeOrServeStale(parts, job).catch((error) => {
    images.count('failed');
    throw error;
  });
  const isVariant = head.status === 200 && handling.result === 'hit';
  visit.reply.handling = isVariant ? { variant: 'exact', ...handling } : handling;
  images.count(isVariant ? (handling.variant ?? 'exact') : 'miss');
  const sending = deliverBytes(visit, head, bytes, cookies);
  // What no cache may hold is no demand for the plan.
  if (!isShared) delete visit.delivered;
  await sending;
}

/** A variant may outlast its original in the store, and then has the grace that the original would have had. */
async function makeOrServeStale(parts: Parts, job: Job): Promise<Whole> {
  const stale = async (grace: 'ifError' | 'ifUnreachable'): Promise<Whole | undefined> => {
    const kept = await readVariant(parts, job);
    if (!kept || staleness(kept.head, Date.now()) >= kept.head.freshness[grace]) return undefined;
    return { ...kept, handling: { result: 'stale', detail: 'served-stale' }, isShared: true };
  };
  try {
    const made = await shareJob(parts, job);
    return made.head.status >= 500 ? ((await stale('ifError')) ?? made) : made;
  } catch (error) {
    return (error instanceof OriginFailure && (await stale('ifUnreachable'))) || Promise.reject(error);
  }
}

async function shareJob(parts: Parts, job: Job): Promise<Whole> {
  const { jobs } = parts.images;
  const key = keyOf(variantAsk(job));
  const running = jobs.get(key);
  if (!running) {
    const own = runJob(parts, job).finally(() => jobs.delete(key));
    jobs.set(key, own);
    return own;
  }
  const { head, bytes, handling, isShared } = await running;
  const fits = head.variant === variantOf(head.varies, job.source.headers) && !parts.purges.covers(head);
  if (!isShared || !fits || mayBePersonal(head)) return runJob(parts, job);
  return { head, bytes, isShared, handling: asCollapsed(handling) };
}

function asCollapsed(handling: Handling): Handling {
  if (handling.result === 'hit' || handling.result === 'refused') return handling;
  return { ...handling, collapsed: true, beyond: undefined };
}
