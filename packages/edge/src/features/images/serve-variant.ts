// A request for `poster.jpg?w=640`: an exact hit, or a share in the job that makes the variant.
import { ORIGINAL } from '@colorcdn/core';
import { keyOf } from '../../http/cache-request.ts';
import type { CacheStatus } from '../../http/cache-status.ts';
import { OriginError } from '../../http/errors.ts';
import { variantOf } from '../../http/vary.ts';
import type { Parts } from '../../parts.ts';
import type { RequestContext } from '../../request/context.ts';
import { deliverBytes, deliverFound } from '../../request/deliver.ts';
import { lookUp, readFromDisk } from '../../request/look-up.ts';
import { mayBePersonal, staleness } from '../../store/head.ts';
import { type Job, readVariant, runJob } from './job.ts';
import { type BufferedResponse, getOriginal, OwnReply, type Serve } from './original.ts';
import { type VariantRequest, variantKey, variantRequestOf } from './variant-request.ts';
import { isCurrent } from './variants.ts';

/** Returns nothing if the request is not for a variant. `serve` answers one for an original. */
export function serveVariant(parts: Parts, context: RequestContext, serve: Serve): Promise<void> | undefined {
  const wanted = context.reply instanceof OwnReply ? undefined : variantRequestOf(context.request);
  if (!wanted) return undefined;
  if (wanted.width !== ORIGINAL) return answer(parts, context, wanted, serve);
  const { index } = parts.images;
  if (index.find(wanted.source)) index.want(wanted.source, ORIGINAL);
  return undefined;
}

async function answer(
  parts: Parts,
  context: RequestContext,
  wanted: VariantRequest,
  serve: Serve,
): Promise<void> {
  const { store, workers, images } = parts;
  const { source, width } = wanted;
  const forStore = { ...context, request: variantKey(wanted) };
  if (workers && !workers.owns(source.hash) && (await workers.serve(forStore))) return;

  const image = images.index.want(source, width);
  await readFromDisk(parts, forStore);
  const found = lookUp(parts, forStore);
  if (found && isCurrent(found.object, store.find(source))) {
    images.index.hold(image, width, found.object);
    images.count('exact');
    const area = (found.slice && store.slices.touch(found.slice)) ?? 'recency';
    context.reply.cacheStatus = { result: 'hit', detail: area, variant: 'exact' };
    return deliverFound(parts, context, found);
  }

  context.reply.cacheStatus = { result: found ? 'stale' : 'uri-miss' };
  const job: Job = {
    ...wanted,
    image,
    epoch: image.epoch,
    getOriginal: () => getOriginal(parts, context, source, serve),
  };
  const { head, bytes, cacheStatus, cookies, isShared } = await makeOrServeStale(parts, job).catch(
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
  if (!isShared) delete context.delivered;
  await sending;
}

/** A variant may outlast its original in the store, and then has the grace that the original would have had. */
async function makeOrServeStale(parts: Parts, job: Job): Promise<BufferedResponse> {
  const stale = async (grace: 'ifError' | 'ifUnreachable'): Promise<BufferedResponse | undefined> => {
    const kept = await readVariant(parts, job);
    if (!kept || staleness(kept.head, Date.now()) >= kept.head.freshness[grace]) return undefined;
    return { ...kept, cacheStatus: { result: 'stale', detail: 'served-stale' }, isShared: true };
  };
  try {
    const made = await shareJob(parts, job);
    return made.head.status >= 500 ? ((await stale('ifError')) ?? made) : made;
  } catch (error) {
    return (error instanceof OriginError && (await stale('ifUnreachable'))) || Promise.reject(error);
  }
}

async function shareJob(parts: Parts, job: Job): Promise<BufferedResponse> {
  const { jobs } = parts.images;
  const key = keyOf(variantKey(job));
  const running = jobs.get(key);
  if (!running) {
    const own = runJob(parts, job).finally(() => jobs.delete(key));
    jobs.set(key, own);
    return own;
  }
  const { head, bytes, cacheStatus, isShared } = await running;
  const fits = head.variant === variantOf(head.varies, job.source.headers) && !parts.purges.covers(head);
  if (!isShared || !fits || mayBePersonal(head)) return runJob(parts, job);
  return { head, bytes, isShared, cacheStatus: asCollapsed(cacheStatus) };
}

function asCollapsed(cacheStatus: CacheStatus): CacheStatus {
  if (cacheStatus.result === 'hit' || cacheStatus.result === 'refused') return cacheStatus;
  return { ...cacheStatus, collapsed: true, beyond: undefined };
}
