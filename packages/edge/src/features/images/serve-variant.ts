// A request for `poster.jpg?w=640`: an exact hit, or a share in the job that makes the variant.

import { ORIGINAL } from '@colorcdn/core';
import { fullKeyOf } from '../../http/cache-request.ts';
import type { CacheStatus } from '../../http/cache-status.ts';
import { OriginError } from '../../http/errors.ts';
import { variantOf } from '../../http/vary.ts';
import type { RequestContext } from '../../request/context.ts';
import { deliverBytes, deliverFound } from '../../request/deliver.ts';
import type { Serve } from '../../request/hooks.ts';
import { lookUp, readFromDisk } from '../../request/look-up.ts';
import { mayBePersonal, staleness } from '../../store/head.ts';
import type { Images } from './images.ts';
import { type Job, readVariant, runJob } from './job.ts';
import { JobMemory } from './job-memory.ts';
import { type BufferedResponse, getOriginal } from './original.ts';
import { type VariantRequest, variantKey, variantRequestOf } from './variant-request.ts';
import { isCurrent } from './variants.ts';

export function serveImage(images: Images, context: RequestContext, next: Serve): Promise<void> {
  const wanted = variantRequestOf(context.request);
  if (wanted.width !== ORIGINAL) return serveVariant(images, context, wanted, next);
  if (images.index.find(wanted.source)) images.index.want(wanted.source, ORIGINAL);
  return next(context);
}

async function serveVariant(
  images: Images,
  context: RequestContext,
  wanted: VariantRequest,
  next: Serve,
): Promise<void> {
  const { cache } = images;
  const { store } = cache;
  const { source, width } = wanted;
  const image = images.index.want(source, width);
  await readFromDisk(store, context);
  const found = lookUp(store, context);
  if (found && isCurrent(found.object, store.find(source))) {
    images.index.hold(image, width, found.object);
    images.count('exact');
    const area = (found.slice && store.slices.touch(found.slice)) ?? 'recency';
    context.reply.cacheStatus = { result: 'hit', detail: area, variant: 'exact' };
    return deliverFound(cache, context, found);
  }

  context.reply.cacheStatus = { result: found ? 'stale' : 'uri-miss' };
  const memory = new JobMemory(store.slices.memory.reservations);
  const memories = [memory];
  const job: Job = {
    ...wanted,
    image,
    epoch: image.epoch,
    memory,
    getOriginal: () => getOriginal(context, source, next, cache.hooksOf(source.service), memory.newBody()),
    onJoin: (running) => {
      context.reply.fetchId = running.requestId;
      running.memory.join();
      memories.push(running.memory);
    },
  };
  try {
    await sendResult(images, context, job);
  } finally {
    for (const each of memories) each.leave();
  }
}

async function sendResult(images: Images, context: RequestContext, job: Job): Promise<void> {
  const { head, bytes, cacheStatus, cookies, isShared } = await makeOrServeStale(images, job).catch(
    (error) => {
      images.count('failed');
      throw error;
    },
  );
  const isVariant = head.status === 200 && cacheStatus.result === 'hit';
  context.reply.cacheStatus = isVariant ? { variant: 'exact', ...cacheStatus } : cacheStatus;
  images.count(isVariant ? (cacheStatus.variant ?? 'exact') : 'miss');
  const sending = deliverBytes(context, head, bytes, cookies);
  // What no cache may hold is no demand for the plan.
  if (!isShared) context.reply.delivered = undefined;
  await sending;
}

/** A variant may outlast its original in the store, and then has the grace that the original would have had. */
async function makeOrServeStale(images: Images, job: Job): Promise<BufferedResponse> {
  const stale = async (grace: 'ifError' | 'ifUnreachable'): Promise<BufferedResponse | undefined> => {
    const kept = await readVariant(images, job);
    if (!kept || staleness(kept.head, Date.now()) >= kept.head.freshness[grace]) return undefined;
    job.memory.keepOnly(kept.bytes);
    return { ...kept, cacheStatus: { result: 'stale', detail: 'served-stale' }, isShared: true };
  };
  try {
    const made = await shareJob(images, job);
    return made.head.status >= 500 ? ((await stale('ifError')) ?? made) : made;
  } catch (error) {
    return (error instanceof OriginError && (await stale('ifUnreachable'))) || Promise.reject(error);
  }
}

async function shareJob(images: Images, job: Job): Promise<BufferedResponse> {
  const { jobs } = images;
  const key = fullKeyOf(variantKey(job));
  const running = jobs.get(key);
  const runOwn = async () => {
    const made = await runJob(images, job);
    job.memory.keepOnly(made.bytes);
    return made;
  };
  if (!running) {
    const own = runOwn().finally(() => jobs.delete(key));
    jobs.set(key, { requestId: job.source.id, result: own, memory: job.memory });
    return own;
  }
  job.onJoin(running);
  const { head, bytes, cacheStatus, isShared } = await running.result;
  const fits =
    head.variant === variantOf(head.varies, job.source.headers) && !images.cache.store.purges.covers(head);
  if (!isShared || !fits || mayBePersonal(head)) return runOwn();
  return { head, bytes, isShared, cacheStatus: asCollapsed(cacheStatus) };
}

function asCollapsed(cacheStatus: CacheStatus): CacheStatus {
  if (cacheStatus.result === 'hit' || cacheStatus.result === 'refused') return cacheStatus;
  return { ...cacheStatus, collapsed: true, beyond: undefined };
}
