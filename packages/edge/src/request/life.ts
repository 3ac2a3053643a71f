// The life of a request: admit, look up, fill, deliver, account.

import { PREWARM_PATH } from '@colorcdn/core';
import { answerPurges } from '../cluster/purge-relay.ts';
import { VersionChanged } from '../fill/body.ts';
import { isPreflight, preflightFields } from '../http/cors.ts';
import { serveVariant } from '../images/serve-variant.ts';
import { serveLayered } from '../layers/serve-layered.ts';
import type { Parts } from '../parts.ts';
import { answerInventory, INVENTORY_PATH } from '../preload/protocol.ts';
import { answerPrewarm } from '../prewarm/errands.ts';
import { HEALTH_PATH, PURGES_PATH } from '../upstream/peer-protocol.ts';
import { account } from './account.ts';
import { admit } from './admit.ts';
import { deliverFound } from './deliver.ts';
import type { Inbound, Outlet } from './exchange.ts';
import { invalidate } from './invalidate.ts';
import { type Found, lookUp, readFromDisk } from './look-up.ts';
import { type Lesson, miss, revalidate } from './miss.ts';
import { noteField } from './object-fields.ts';
import { answerHealth, answerPlainly, fail } from './own-answers.ts';
import { pass } from './pass.ts';
import { Reply } from './reply.ts';
import type { Visit } from './visit.ts';

/** A request waits for this many fills of others before it insists on its own. */
const MAX_SHARED_TRIES = 2;

export async function handleRequest(parts: Parts, request: Inbound, response: Outlet) {
  const reply = new Reply(response, parts.self.cacheName, parts.store.slices.memory);
  if (request.url === HEALTH_PATH) return answerHealth(parts, reply);
  if (request.url === PURGES_PATH) return answerPurges(parts, request, reply);
  if (request.url === PREWARM_PATH) return answerPrewarm(parts, request, reply);
  if (request.url === INVENTORY_PATH) return answerInventory(parts, request, reply);

  let visit: Visit | undefined;
  let failure: unknown;
  response.on('close', () => {
    reply.noteClosed();
    if (!reply.isOwners) account(parts, { request, reply, visit, failure });
  });
  try {
    if (parts.membership.mayHaveMissedPurges) await parts.membership.catchUp();
    visit = admit(parts, request, reply);
    await (visit.ask.service.prefetch && parts.prefetcher
      ? parts.prefetcher.attend(visit, serve)
      : serve(parts, visit));
  } catch (error) {
    failure = error;
    fail(parts, reply, visit, error);
  }
}

function serve(parts: Parts, visit: Visit): Promise<void> | void {
  const { ask, method, reply } = visit;
  if (isPreflight(method, ask.headers)) return answerPlainly(reply, 204, preflightFields(ask.headers));
  if (method !== 'GET' && method !== 'HEAD') return pass(parts, visit, 'method', 'method');
  if (ask.headers.authorization !== undefined) return pass(parts, visit, 'bypass', 'authorization');
  if (ask.route?.invalidate)
    return invalidate(parts, ask).then(() => answerPlainly(reply, 204, noteField({})));
  const variant = ask.service.images && serveVariant(parts, visit, serve);
  if (variant) return variant;
  if (!parts.crew || parts.crew.owns(ask.hash)) return serveHere(parts, visit);
  return parts.crew.serve(visit).then((isServed) => (isServed ? undefined : serveHere(parts, visit)));
}

function serveHere(parts: Parts, visit: Visit): Promise<void> {
  const { layers } = visit.ask.service;
  if (layers) return serveLayered(parts, visit, layers.allocation, () => lookUpOrFill(parts, visit));
  return lookUpOrFill(parts, visit);
}

async function lookUpOrFill(parts: Parts, visit: Visit): Promise<void> {
  let lesson: Lesson | undefined;
  for (let tries = 1; ; tries++) {
    let found = lookUp(parts, visit);
    if (!found?.readyIn) {
      await readFromDisk(parts, visit);
      found = lookUp(parts, visit);
    }
    if (found && canBegin(found)) return hit(parts, visit, found);
    lesson = await miss(parts, visit, found, lesson).catch((error) => {
      // While nothing of the old version is sent, the viewer can have the new one.
      if (!(error instanceof VersionChanged) || visit.reply.status > 0 || tries > MAX_SHARED_TRIES)
        throw error;
      return { alone: false, varies: [] };
    });
    if (!lesson) return;
    lesson.alone ||= tries >= MAX_SHARED_TRIES;
  }
}

/** Whether the answer can start from the store, with any later slices that it lacks fetched on the way. */
function canBegin({ state, missing, slice, object }: Found): boolean {
  if (missing === undefined) return state !== 'stale';
  return state === 'fresh' && slice !== undefined && object.head.version !== undefined;
}

function hit(parts: Parts, visit: Visit, found: Found): Promise<void> | undefined {
  const area = (found.slice && parts.store.slices.touch(found.slice)) ?? 'recency';
  visit.reply.handling =
    found.missing === undefined ? { result: 'hit', detail: area } : { result: 'partial' };
  if (found.state === 'usable') revalidate(parts, visit, found);
  return deliverFound(parts, visit, found);
}
