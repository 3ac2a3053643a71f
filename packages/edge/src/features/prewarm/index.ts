// The edge's part in a prewarm. The controller sets the pace, a slice at a time, and none of it counts as a request.
import {
  MAX_PLAYLIST_BYTES,
  PREWARM_PATH,
  type PrewarmAnswer,
  parseTarget,
  prewarmTaskSchema,
} from '@colorcdn/core';
import { type CacheRequest, pieceOf } from '../../http/cache-request.ts';
import { HttpError } from '../../http/errors.ts';
import type { Cache } from '../../request/cache.ts';
import type { ClientRequest } from '../../request/client.ts';
import { readJsonBody } from '../../request/routes.ts';
import { sourceOf } from '../../store/derived.ts';
import { spanOfSlice } from '../../store/object.ts';
import type { Feature, FeatureHost } from '../feature.ts';

const MAX_TASK_BYTES = 64 * 1024;

export function start({ cache, cluster, readiness }: FeatureHost): Feature {
  async function answer(clientRequest: ClientRequest) {
    const {
      action,
      service: id,
      target,
      host,
      slice,
    } = await readJsonBody(clientRequest, prewarmTaskSchema, MAX_TASK_BYTES);
    if (readiness.mayHaveMissedPurges) await readiness.catchUp();
    const service = cluster.services?.byId.get(id);
    if (!service || !readiness.hasStarted)
      throw new HttpError('not-ready', `the edge does not serve "${id}" yet`);
    const parsed = parseTarget(target);
    if (!parsed) throw new HttpError('bad-request', 'the request target must be a path');
    // A bare path is warmed as the viewers of the first host would ask for it.
    const details = { host: host ?? service.hosts.find((name) => !name.startsWith('*')) };
    // What the edge derives by itself is warmed by fetching its source.
    const request = sourceOf(cache.requestFor(service, parsed.target, details));
    return { locate, fill, read }[action](cache, request, slice);
  }
  return { routes: { [PREWARM_PATH]: { from: 'controller', answer } } };
}

function locate({ upstream }: Cache, request: CacheRequest, index: number): PrewarmAnswer<'locate'> {
  return {
    holders:
      upstream.plan?.holdersOf(
        pieceOf(request, index),
        request.service.origins.map(({ site }) => site),
      ) ?? [],
  };
}

async function fill(cache: Cache, request: CacheRequest, index: number): Promise<PrewarmAnswer<'fill'>> {
  const span = spanOfSlice(index);
  const { head, fetched, isKept, isDiskFailing } = await cache.read(request, span);
  if (isDiskFailing) throw new HttpError('disk-failing', 'the disk is failing');
  if (!isKept) throw new HttpError('not-cacheable', 'the response may not be kept');
  return { bytes: fetched, isLast: span.end >= (head.length ?? Infinity) };
}

async function read(cache: Cache, request: CacheRequest): Promise<PrewarmAnswer<'read'>> {
  const chunks: Buffer[] = [];
  // One byte too many shows the controller that the playlist is over the limit.
  const span = { start: 0, end: MAX_PLAYLIST_BYTES + 1 };
  await cache.read(request, span, (bytes) => chunks.push(Buffer.from(bytes)));
  return { base64: Buffer.concat(chunks).toString('base64') };
}
