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
import { readSignedJson } from '../cluster/authenticator.ts';
import { readThrough } from '../fill/read-through.ts';
import { Refusal } from '../http/refusal.ts';
import { upstreamTarget } from '../images/wanted.ts';
import type { Parts } from '../parts.ts';
import { type Ask, askFor } from '../request/ask.ts';
import type { Inbound } from '../request/exchange.ts';
import { answerPlainly } from '../request/own-answers.ts';
import type { Reply } from '../request/reply.ts';
import { spanOfSlice } from '../store/object.ts';

const MAX_ERRAND_BYTES = 64 * 1024;

export async function answerPrewarm(parts: Parts, request: Inbound, reply: Reply): Promise<void> {
  try {
    answerPlainly(reply, 200, [], JSON.stringify(await carryOut(parts, request)));
  } catch (error) {
    answerPlainly(reply, error instanceof Refusal ? error.status : 502, [], messageOf(error));
  }
}

async function carryOut(parts: Parts, request: Inbound) {
  const { action, service: id, target, slice } = await readErrand(parts, request);
  if (parts.membership.mayHaveMissedPurges) await parts.membership.catchUp();
  const service = parts.view.services?.byId.get(id);
  if (!service || !parts.membership.hasStarted) throw new Refusal(503, `the edge does not serve "${id}" yet`);
  const parsed = parseTarget(target);
  if (!parsed) throw new Refusal(400, 'the request target must be a path');
  const ask = askFor(service, upstreamTarget(service, parsed.target));
  return { locate, fill, read }[action](parts, ask, slice);
}

async function readErrand({ authenticator }: Parts, request: Inbound) {
  if (!authenticator.isFrom('controller', request)) throw new Refusal(403, 'only the controller may prewarm');
  const length = request.headers['content-length'];
  if (!request.body) throw new Refusal(400, 'the errand is missing');
  if (!(Number(length) <= MAX_ERRAND_BYTES)) throw new Refusal(413, 'the errand is too long');
  const { data } = prewarmErrandSchema.safeParse(await readSignedJson(request.body, request.headers));
  if (!data) throw new Refusal(400, 'the errand is malformed');
  return data;
}

function locate({ view }: Parts, { service, path, hash }: Ask, index: number): PrewarmAnswer<'locate'> {
  const piece = { content: contentId(contentName(service, path)), piece: pieceId(hash, index) };
  return { holders: view.plan?.holdersOf(piece) ?? [] };
}

async function fill(parts: Parts, ask: Ask, index: number): Promise<PrewarmAnswer<'fill'>> {
  const span = spanOfSlice(index);
  const { head, fetched, isKept, isDiskFailing } = await readThrough(parts, ask, span);
  if (isDiskFailing) throw new Refusal(507, 'the disk is failing');
  if (!isKept) throw new Refusal(502, 'the response may not be kept');
  return { bytes: fetched, isLast: span.end >= (head.length ?? Infinity) };
}

async function read(parts: Parts, ask: Ask): Promise<PrewarmAnswer<'read'>> {
  const chunks: Buffer[] = [];
  // One byte too many shows the controller that the playlist is over the limit.
  const span = { start: 0, end: MAX_PLAYLIST_BYTES + 1 };
  await readThrough(parts, ask, span, (bytes) => chunks.push(Buffer.from(bytes)));
  return { base64: Buffer.concat(chunks).toString('base64') };
}
