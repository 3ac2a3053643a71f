import type { CacheRequest } from '../http/cache-request.ts';
import type { Parts } from '../parts.ts';
import { UpstreamFetch } from '../upstream/fetch.ts';
import type { RequestContext } from './context.ts';
import { noteField } from './object-fields.ts';
import { sendText } from './synthetic.ts';

/** Removes a URL here and from the edges that this one would fetch it from, the farthest first. */
export async function invalidate(parts: Parts, request: CacheRequest): Promise<void> {
  await new UpstreamFetch(parts, request, 0).invalidate();
  parts.fills.outdate(request);
  parts.images.index.outdate(request);
  await parts.store.invalidate(request);
  await parts.workers?.invalidate(request);
}

export async function answerInvalidation(parts: Parts, { request, reply }: RequestContext): Promise<void> {
  await invalidate(parts, request);
  sendText(reply, 204, noteField({}));
}
