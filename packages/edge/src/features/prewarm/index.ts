// The edge's part in a prewarm. The controller sets the pace, a slice at a time, and none of it counts as a request.
import {
  contentId,
  contentName,
  MAX_PLAYLIST_BYTES,
  messageOf,
  type PrewarmAnswer,
  parseTarget,
  pieceId,
  prewarmErrandSchema,
} from '@colorcdn/core';
import { readSignedJson } from '../../cluster/authenticator.ts';
import { readThrough } from '../../fill/read-through.ts';
import { type CacheRequest, cacheRequestFor } from '../../http/cache-request.ts';
import { HttpError } from '../../http/errors.ts';
import type { Parts } from '../../parts.ts';
import type { ClientRequest } from '../../request/client.ts';
import type { Reply } from '../../request/reply.ts';
import { sendText } from '../../request/synthetic.ts';
import { spanOfSlice } from '../../store/object.ts';
import { upstreamTarget } from '../images/variant-request.ts';

const MAX_TASK_BYTES = 64 * 1024;

export async function answerPrewarm(parts: Parts, clientRequest: ClientRequest, reply: Reply): Promise<void> {
  try {
    sendText(reply, 200, [], JSON.stringify(await carryOut(parts, clientRequest)));
  } catch (error) {
    sendText(reply, error instanceof HttpError ? error.status : 502, [], messageOf(error));
  }
}

async function carryOut(parts: Parts, clientRequest: ClientRequest) {
  const { action, service: id, target, slice } = await readTask(parts, clientRequest);
  if (parts.membership.mayHaveMissedPurges) await parts.membership.catchUp();
  const service = parts.view.services?.byId.get(id);
  if (!service || !parts.membership.hasStarted)
    throw new HttpError(503, `the edge does not serve "${id}" yet`);
  const parsed = parseTarget(target);
  if (!parsed) throw new HttpError(400, 'the request target must be a path');
  const request = cacheRequestFor(service, upstreamTarget(service, parsed.target));
  return { locate, fill, read }[action](parts, request, slice);
}

async function readTask({ authenticator }: Parts, clientRequest: ClientRequest) {
  if (!authenticator.isFrom('controller', clientRequest))
    throw new HttpError(403, 'only the controller may prewarm');
  const length = clientRequest.headers['content-length'];
  if (!clientRequest.body) throw new HttpError(400, 'the errand is missing');
  if (!(Number(length) <= MAX_TASK_BYTES)) throw new HttpError(413, 'the errand is too long');
  const { data } = prewarmErrandSchema.safeParse(
    await readSignedJson(clientRequest.body, clientRequest.headers),
  );
  if (!data) throw new HttpError(400, 'the errand is malformed');
  return data;
}

function locate(
  { view }: Parts,
  { service, path, hash }: CacheRequest,
  index: number,
): PrewarmAnswer<'locate'> {
  const piece = { content: contentId(contentName(service, path)), piece: pieceId(hash, index) };
  return { holders: view.plan?.holdersOf(piece) ?? [] };
}

async function fill(parts: Parts, request: CacheRequest, index: number): Promise<PrewarmAnswer<'fill'>> {
  const span = spanOfSlice(index);
  const { head, fetched, isKept, isDiskFailing } = await readThrough(parts, request, span);
  if (isDiskFailing) throw new HttpError(507, 'the disk is failing');
  if (!isKept) throw new HttpError(502, 'the response may not be kept');
  return { bytes: fetched, isLast: span.end >= (head.length ?? Infinity) };
}

async function read(parts: Parts, request: CacheRequest): Promise<PrewarmAnswer<'read'>> {
  const chunks: Buffer[] = [];
  // One byte too many shows the controller that the playlist is over the limit.
  const span = { start: 0, end: MAX_PLAYLIST_BYTES + 1 };
  await readThrough(parts, request, span, (bytes) => chunks.push(Buffer.from(bytes)));
  return { base64: Buffer.concat(chunks).toString('base64') };
}
