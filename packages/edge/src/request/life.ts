// The life of a request. Each step answers it or hands it to the next, and a feature joins at one step.
//
//   admit     who asks for what?                      access/, steering/
//   watch     what will be asked for next?            prefetch/
//   screen    may a cache answer at all?
//   derive    is it made here, from another object?   images/
//   assign    which worker owns the object?           workers/
//   unfold    is it stored as layers?                 layers/
//   look up   a hit, or else a fill; both deliver     store/, fill/
//   account   when the reply has closed, however that came about

import { VersionChanged } from '../fill/body.ts';
import { isPreflight, preflightFields } from '../http/cors.ts';
import { serveVariant } from '../images/serve-variant.ts';
import { serveLayered } from '../layers/serve-layered.ts';
import type { Parts } from '../parts.ts';
import { account } from './account.ts';
import { admit } from './admit.ts';
import type { Inbound, Outlet } from './exchange.ts';
import { canBegin, hit } from './hit.ts';
import { answerInvalidation } from './invalidate.ts';
import { lookUp, readFromDisk } from './look-up.ts';
import { type Lesson, miss } from './miss.ts';
import { answerPlainly, fail } from './own-answers.ts';
import { ownHandlerAt } from './own-paths.ts';
import { pass } from './pass.ts';
import { Reply } from './reply.ts';
import type { Visit } from './visit.ts';

/** A request waits for this many fills of others before it insists on its own. */
const MAX_SHARED_TRIES = 2;

export async function handleRequest(parts: Parts, request: Inbound, response: Outlet) {
  const reply = new Reply(response, parts.self.cacheName, parts.store.slices.memory);
  const own = ownHandlerAt(request.url);
  if (own) return own(parts, request, reply);

  let visit: Visit | undefined;
  let failure: unknown;
  response.on('close', () => {
    reply.noteClosed();
    if (!reply.isOwners) account(parts, { request, reply, visit, failure });
  });
  try {
    if (parts.membership.mayHaveMissedPurges) await parts.membership.catchUp();
    visit = admit(parts, request, reply);
    await watch(parts, visit);
  } catch (error) {
    failure = error;
    fail(parts, reply, visit, error);
  }
}

function watch(parts: Parts, visit: Visit): Promise<void> | void {
  if (visit.ask.service.prefetch && parts.prefetcher) return parts.prefetcher.attend(visit, screen);
  return screen(parts, visit);
}

function screen(parts: Parts, visit: Visit): Promise<void> | void {
  const { ask, method, reply } = visit;
  if (isPreflight(method, ask.headers)) return answerPlainly(reply, 204, preflightFields(ask.headers));
  if (method !== 'GET' && method !== 'HEAD') return pass(parts, visit, 'method', 'method');
  if (ask.headers.authorization !== undefined) return pass(parts, visit, 'bypass', 'authorization');
  if (ask.route?.invalidate) return answerInvalidation(parts, visit);
  return derive(parts, visit);
}

function derive(parts: Parts, visit: Visit): Promise<void> {
  const variant = visit.ask.service.images && serveVariant(parts, visit, screen);
  return variant ?? assign(parts, visit);
}

function assign(parts: Parts, visit: Visit): Promise<void> {
  if (!parts.crew || parts.crew.owns(visit.ask.hash)) return unfold(parts, visit);
  return parts.crew.serve(visit).then((isServed) => (isServed ? undefined : unfold(parts, visit)));
}

function unfold(parts: Parts, visit: Visit): Promise<void> {
  const { layers } = visit.ask.service;
  return layers ? serveLayered(parts, visit, layers.allocation, lookUpOrFill) : lookUpOrFill(parts, visit);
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
    lesson = await miss(parts, visit, found, lesson).catch((error) => startOver(visit, error, tries));
    if (!lesson) return;
    lesson.alone ||= tries >= MAX_SHARED_TRIES;
  }
}

/** While nothing of the old version is sent, the viewer can have the new one. Throws any other error on. */
function startOver({ reply }: Visit, error: unknown, tries: number): Lesson {
  if (!(error instanceof VersionChanged) || reply.status > 0 || tries > MAX_SHARED_TRIES) throw error;
  return { alone: false, varies: [] };
}
