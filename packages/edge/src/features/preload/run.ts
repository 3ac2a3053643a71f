// The preloading for one plan: in batches by falling popularity, ask what others keep, and fetch what is missing here.
// A fetch is an ordinary fill without a viewer, so it takes the plan's route and counts as no demand.
import { messageOf, type NodePlan } from '@colorcdn/core';
import { inSteps, type Logger } from '@colorcdn/runtime';
import { type CacheRequest, cacheRequestFor, contentOf, pieceOf } from '../../http/cache-request.ts';
import type { Cache } from '../../request/cache.ts';
import type { ClusterState } from '../../request/node.ts';
import { spanOfSlice } from '../../store/object.ts';
import type { Peer } from '../../upstream/peer.ts';
import { type Inventory, MAX_CONTENTS, type StoredSlices, type TakeInventory } from './inventory.ts';
import { askForInventory } from './protocol.ts';
import { Sources } from './sources.ts';
import type { Throttle } from './throttle.ts';

/** What runs hand on to each other, and the metrics show. */
export interface Progress {
  /** The contents that are tagged for this node and need no more preloading, each with its `taggedParts`. */
  readonly settled: Map<number, string>;
  pending: number;
  /** By service. */
  readonly bytes: Map<string, number>;
  readonly failures: { inventory: number; fetch: number };
}

export interface RunTools {
  cache: Pick<Cache, 'upstream' | 'read'>;
  cluster: ClusterState;
  inventory: TakeInventory;
  throttle: Throttle;
  logger: Logger;
}

export interface RunOptions {
  plan: NodePlan;
  /** Those whose holders may have what this one has moved. */
  formers: readonly NodePlan[];
  /** In bytes a second. */
  rate: number;
  signal: AbortSignal;
}

export class PreloadRun {
  readonly #tools: RunTools;
  readonly #options: RunOptions;

  readonly #progress: Progress;
  /** The contents that some peer has listed, and those that the next run should try again. */
  readonly #listed = new Set<number>();
  readonly #unfinished = new Set<number>();
  readonly #silent = new Set<Peer>();
  /** Past the size of the colored area, a fetch would only push out an earlier one. The rest counts as settled. */
  #bytesLeft: number;

  constructor(tools: RunTools, options: RunOptions, progress: Progress) {
    this.#tools = tools;
    this.#options = options;

    this.#progress = progress;
    this.#bytesLeft = options.plan.coloredBytes;
  }

  /** Rejects if it is aborted. */
  async run(): Promise<void> {
    const [{ plan, formers }, progress] = [this.#options, this.#progress];
    const contents = await inSteps(unsettled(plan, progress.settled));
    progress.pending = contents.length;
    for (let at = 0; at < contents.length; at += MAX_CONTENTS) {
      await this.#tools.throttle.turn(this.#options.signal);
      const batch = contents.slice(at, at + MAX_CONTENTS);
      const sources = new Sources(this.#tools.cache.upstream, this.#tools.cluster, plan, formers);
      for (const [peer, its] of byHolder(batch, sources)) await this.#consult(peer, its);
      const unlisted = () => batch.filter((content) => !this.#listed.has(content));
      for (const peer of sources.fallbacks) await this.#consult(peer, unlisted());
      for (const content of batch)
        if (!this.#unfinished.has(content)) progress.settled.set(content, taggedParts(plan, content));
      progress.pending -= batch.length;
    }
  }

  async #consult(peer: Peer, contents: number[]): Promise<void> {
    if (this.#bytesLeft <= 0) return;
    for await (const [theirs, covered] of pages(contents, (rest) => this.#ask(peer, rest))) {
      const known = covered.filter((_, at) => theirs[at]?.length);
      const held = await this.#heldOf(known);
      for (const content of known) this.#listed.add(content);
      for (const kept of theirs.flat()) await this.#copy(kept, held);
    }
  }

  /** A peer that fails is not asked again in this run, and counts as keeping nothing. */
  async #ask(peer: Peer, contents: number[]): Promise<Inventory> {
    await this.#tools.throttle.turn(this.#options.signal);
    try {
      if (!this.#silent.has(peer)) return await askForInventory(peer, contents);
    } catch (error) {
      this.#options.signal.throwIfAborted();
      this.#tools.logger.warn(`cannot ask peer ${peer.node.id} what it keeps: ${messageOf(error)}`);
      this.#silent.add(peer);
      this.#progress.failures.inventory++;
    }
    for (const content of contents) this.#unfinished.add(content);
    return contents.map(() => []);
  }

  async #heldOf(contents: number[]): Promise<Set<string>> {
    const held = new Set<string>();
    for await (const [ours] of pages(contents, this.#tools.inventory)) {
      for (const kept of ours.flat()) for (const index of kept.slices) held.add(nameOf(kept, index));
    }
    return held;
  }

  async #copy(kept: StoredSlices, held: Set<string>): Promise<void> {
    const service = this.#tools.cluster.services?.byId.get(kept.service);
    if (!service) return;
    const request = cacheRequestFor(service, kept.target, { host: kept.host });
    const content = contentOf(request);
    for (const index of kept.slices) {
      const claim = this.#options.plan.claimOn(pieceOf(request, index));
      if (claim.kind !== 'tagged' || held.has(nameOf(kept, index)) || this.#bytesLeft <= 0) continue;
      if (!(await this.#fetch(request, index))) return void this.#unfinished.add(content);
    }
  }

  async #fetch(request: CacheRequest, index: number): Promise<boolean> {
    const [{ rate, signal }, { bytes, failures }] = [this.#options, this.#progress];
    await this.#tools.throttle.turn(signal);
    const begunAt = performance.now();
    try {
      const { fetched } = await this.#tools.cache.read(request, spanOfSlice(index));
      bytes.set(request.service.id, (bytes.get(request.service.id) ?? 0) + fetched);
      this.#bytesLeft -= fetched;
      this.#tools.throttle.charge(fetched, begunAt, rate);
      return true;
    } catch (error) {
      // A failing origin must not also flood the log.
      if (Number.isInteger(Math.log2(++failures.fetch))) {
        const facts = { service: request.service.id, target: request.target, failedSoFar: failures.fetch };
        this.#tools.logger.warn(facts, `cannot preload: ${messageOf(error)}`);
      }
      this.#tools.throttle.rest();
      return false;
    }
  }
}

const nameOf = ({ service, partition, target }: StoredSlices, index: number): string =>
  `${service} ${partition} ${index} ${target}`;

/** The contents to preload, by falling popularity. One whose parts here have changed is no longer settled. */
function* unsettled(plan: NodePlan, settled: Progress['settled']) {
  const tagged = new Map<number, string>();
  for (const [at, content] of plan.contents.entries()) {
    if (content === plan.contents[at - 1]) continue;
    const parts = taggedParts(plan, content);
    if (parts) tagged.set(content, parts);
    yield;
  }
  for (const [content, parts] of settled) {
    if (tagged.get(content) === parts) tagged.delete(content);
    else settled.delete(content);
    yield;
  }
  return [...tagged.keys()];
}

/** Names the content's parts and says which of them the plan tags for this node. Empty if it tags none. */
function taggedParts(plan: NodePlan, content: number): string {
  const parts = plan.partsOf(content);
  const isTagged = parts.map((part) => plan.claimOn(part).kind === 'tagged');
  if (!isTagged.includes(true)) return '';
  return parts.map(({ position = '' }, at) => `${position}${isTagged[at] ? '+' : '-'}`).join('');
}

function byHolder(contents: number[], sources: Sources): Map<Peer, number[]> {
  const questions = new Map<Peer, number[]>();
  for (const content of contents) {
    for (const peer of sources.holdersOf(content))
      questions.set(peer, [...(questions.get(peer) ?? []), content]);
  }
  return questions;
}

/** Asks until every content is answered, and yields each answer with the contents that it covers. */
async function* pages(contents: number[], request: (rest: number[]) => Promise<Inventory>) {
  for (const rest = [...contents]; rest.length > 0; ) {
    const inventory = await request(rest);
    yield [inventory, rest.splice(0, inventory.length)] as const;
  }
}
