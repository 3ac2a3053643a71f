// A lower-quality answer: an image's lower layers, closed as a file.

import { END_OF_IMAGE } from '@colorcdn/core';
import type { CacheStatus } from '../../http/cache-status.ts';
import { HttpError } from '../../http/errors.ts';
import { dropFields, fieldIn } from '../../http/fields.ts';
import type { ResponseFilter } from '../../media/response-filter.ts';
import type { RequestContext } from '../../request/context.ts';
import { noteField, objectFields } from '../../request/object-fields.ts';
import type { OpenObject, Slice } from '../../store/object.ts';
import type { Store } from '../../store/store.ts';
import { NOTE_FIELD } from '../../upstream/peer-protocol.ts';
import { CUT, cutStep } from './cut-step.ts';
import type { LayeredCache } from './layered-cache.ts';
import { mayHaveLayers } from './split.ts';
import { lengthOf } from './stack.ts';

/** What identifies the full image, or would let a cache keep the answer. */
const OF_THE_FULL_IMAGE =
  /^(?:etag|last-modified|accept-ranges|content-(?:length|location|md5)|(?:.+-)?digest|x-(?:goog-hash|amz-checksum-.+)|age|expires|x-accel-expires|(?:edge|surrogate)-control|(?:.+-)?cache-control)$/;

/** A peer's request carries its viewer's Save-Data, but fills a cache that is for everybody. */
export function savesData({ request, method, ranges }: RequestContext): boolean {
  const wish = request.headers['save-data'];
  return (
    wish !== undefined && !request.route && method === 'GET' && !ranges && /^on\s*(?:[;,]|$)/i.test(`${wish}`)
  );
}

function markDegraded(fields: string[]): void {
  dropFields(fields, OF_THE_FULL_IMAGE);
  fields.push('cache-control', 'no-store', 'vary', 'Save-Data');
}

/** The caller must have pinned the object. Resolves with false, and sends nothing, if a layer is damaged. */
export async function sendLayers(
  { slices }: Store,
  context: RequestContext,
  object: OpenObject,
  layers: Slice[],
) {
  const { request, reply } = context;
  await Promise.all(layers.map((layer) => slices.load(layer, layer.length)));
  if (layers.some(({ index }) => !object.slice(index))) return false;

  const length = lengthOf(layers);
  const fields = objectFields(context, object.head, 200);
  markDegraded(fields);
  dropFields(fields, new RegExp(`^${NOTE_FIELD}$`));
  if (request.route) fields.push(...noteField({ unshared: 'degraded' }));
  fields.push('content-length', String(length + END_OF_IMAGE.length));
  reply.delivered = { head: object.head, spans: [{ start: 0, end: length }] };
  reply.head(200, fields);
  for (const { index, length: end } of layers) {
    for (let at = 0; at < end; ) {
      const layer = object.slice(index);
      const loan = layer && (await slices.read(layer, at, end));
      if (!loan) throw new HttpError('slice-lost', 'a layer is gone');
      at += loan.bytes.length;
      await reply.write(loan);
    }
  }
  reply.end({ bytes: Buffer.from(END_OF_IMAGE) });
  return true;
}

/** For a viewer who saves data, cuts an image that has to be fetched first on its way out. */
export function saveDataFilter(layered: LayeredCache, { request, reply }: RequestContext): ResponseFilter {
  return {
    edit(status, fields) {
      const headers = Object.fromEntries(
        ['content-type', 'cache-control'].map((name) => [name, fieldIn(fields, name)]),
      );
      const length = Number(fieldIn(fields, 'content-length'));

      const isCut = 'detail' in reply.cacheStatus && reply.cacheStatus.detail === 'degraded';
      if (isCut || !mayHaveLayers({ status, target: request.target, length, headers })) return undefined;
      dropFields(fields, /^content-length$/);
      return {
        steps: [cutStep],
        finish(body, { notes }) {
          if (!notes.includes(CUT)) return body;
          markDegraded(fields);
          reply.cacheStatus = asDegraded(reply.cacheStatus);
          layered.degraded['save-data']++;
          return body;
        },
      };
    },
  };
}

export function asDegraded(cacheStatus: CacheStatus): CacheStatus {
  if (cacheStatus.result === 'refused' || cacheStatus.detail === 'degraded') return cacheStatus;
  if (cacheStatus.result === 'hit') return { result: 'hit', detail: 'degraded', area: cacheStatus.detail };
  return { ...cacheStatus, detail: 'degraded' };
}
