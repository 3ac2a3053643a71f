// A prewarm lists its objects, and has the holders of each slice fetch it, one task at a time.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, type PrewarmRequest, type PrewarmTask, parseSize } from '@colorcdn/core';
import type { Member, Registry } from '../cluster/registry.ts';
import type { PrewarmProgress } from '../store/prewarm-progress.ts';
import type { Thread } from '../threads/thread.ts';
import { type Credentials, sendTask } from './send-task.ts';
import { absoluteUrl, type PrewarmTarget, type Targets } from './targets.ts';

const MAX_OBJECTS = 200_000;
const MAX_TARGET_TEXT = 32 * 2 ** 20;
/** Ends an object that never does. */
const MAX_SLICES = 2 ** 18;
const MAX_NAMED_FAILURES = 10;
const MAX_NAMED_NODES = 100;
const MAX_FAILURES_IN_A_ROW = 50;
const MAX_GUIDES = 3;
/** Bounds the rate of requests for tiny and missing objects too. */
const LEAST_CHARGE_BYTES = 16 * 1024;

interface Context extends Credentials {
  registry: Registry;
  targets: Targets;
  thread: Thread;
  signal: AbortSignal;
  report(progress: PrewarmProgress): void;
}

export class Prewarm {
  readonly #request: PrewarmRequest;
  readonly #context: Context;
  /** By host and target. */
  readonly #objects = new Map<string, PrewarmTarget>();
  readonly #progress: PrewarmProgress = {
    objects: 0,
    warmed: 0,
    failed: 0,
    skipped: 0,
    bytes: 0,
    failures: [],
  };
  #text = 0;

  constructor(request: PrewarmRequest, context: Context) {
    this.#request = request;
    this.#context = context;
  }

  /** Goes on after an object that fails, and throws at the end if any did. */
  async run(): Promise<void> {
    const { urls = [], playlist } = this.#request;
    const progress = this.#progress;
    for (const url of urls) this.#add(url);
    const variants = playlist ? await this.#addPlaylist(absoluteUrl(playlist)) : [];
    for (const url of variants) {
      await this.#addPlaylist(url).catch((error) => {
        // A media playlist that can't be read counts as one object.
        progress.objects++;
        this.#noteFailure(this.#context.targets.of(url)?.target ?? url, error);
      });
    }
    let inARow = 0;
    for (const target of this.#objects.values()) {
      this.#context.report(progress);
      try {
        await this.#warm(target);
        progress.warmed++;
        inARow = 0;
      } catch (error) {
        this.#noteFailure(target.target, error);
        if (++inARow === MAX_FAILURES_IN_A_ROW) break;
      }
    }
    this.#context.report(progress);
    const [first] = progress.failures;
    if (first)
      throw new Error(
        `${progress.failed} of ${progress.objects} objects failed; ${first.target}: ${first.reason}`,
      );
    if (progress.objects === 0) throw new Error('the playlist lists nothing that belongs to the service');
  }

  #add(url: string): void {
    const target = this.#context.targets.of(url);
    if (!target) return void this.#progress.skipped++;
    const name = (target.host ?? '') + target.target;
    if (this.#objects.has(name)) return;
    this.#text += name.length;
    if (this.#objects.size >= MAX_OBJECTS || this.#text > MAX_TARGET_TEXT) {
      throw new Error(`a prewarm takes at most ${MAX_OBJECTS} objects and ${MAX_TARGET_TEXT} bytes of URLs`);
    }
    this.#objects.set(name, target);
    this.#progress.objects++;
  }

  /** Returns the playlists that this one names. */
  async #addPlaylist(url: string): Promise<string[]> {
    const target = this.#context.targets.of(url);
    if (!target) {
      this.#progress.skipped++;
      return [];
    }
    const { base64 } = await this.#askAny('read', target, 0);
    const bytes = Buffer.from(base64, 'base64');
    await this.#pace(bytes.length, performance.now());
    const { variants, segments } = await this.#context.thread.run('listPlaylist', { bytes, url });
    for (const segment of segments) this.#add(segment);
    return variants;
  }

  async #warm(target: PrewarmTarget): Promise<void> {
    for (let slice = 0; slice < MAX_SLICES; slice++) {
      let isLast = false;
      for (const node of await this.#holdersOf(target, slice)) {
        const startedAt = performance.now();
        let bytes = 0;
        try {
          ({ bytes, isLast } = await this.#ask(node, 'fill', target, slice));
          this.#progress.bytes += bytes;
        } finally {
          await this.#pace(bytes, startedAt);
        }
      }
      if (isLast) return;
      this.#context.report(this.#progress);
    }
    throw new Error(`it has more than ${MAX_SLICES} slices`);
  }

  /** Where the plan names no holder, any edge may be asked for the slice, so all get it. */
  async #holdersOf(target: PrewarmTarget, slice: number): Promise<Member[]> {
    const { holders } = await this.#askAny('locate', target, slice);
    const { members } = await this.#context.registry.snapshot();
    const wanted = members.filter(({ id }) => holders.length === 0 || holders.includes(id));
    for (const { id, state } of wanted) if (state === 'down') this.#noteMissed(id);
    const nodes = wanted.filter(({ state }) => state === 'up');
    if (nodes.length === 0) throw new Error('none of its holders is up');
    return nodes;
  }

  async #liveNodes(): Promise<Member[]> {
    return (await this.#context.registry.snapshot()).members.filter(({ state }) => state === 'up');
  }

  /** Nodes with the newest plan are asked first. */
  async #askAny<Action extends PrewarmTask['action']>(action: Action, target: PrewarmTarget, slice: number) {
    let failure: unknown = new Error('no node is up');
    const nodes = (await this.#liveNodes()).sort((a, b) => b.planVersion - a.planVersion);
    for (const node of nodes.slice(0, MAX_GUIDES)) {
      try {
        return await this.#ask(node, action, target, slice);
      } catch (error) {
        failure = error;
      }
    }
    throw failure;
  }

  #ask<Action extends PrewarmTask['action']>(
    node: Member,
    action: Action,
    target: PrewarmTarget,
    slice: number,
  ) {
    return sendTask(node, { action, service: this.#request.service, ...target, slice }, this.#context);
  }

  async #pace(bytes: number, since: number): Promise<void> {
    const rate = parseSize(String(this.#request.rate)) as number;
    const wait = since + (1000 * Math.max(bytes, LEAST_CHARGE_BYTES)) / rate - performance.now();
    if (wait > 0) await sleep(Math.ceil(wait), undefined, { signal: this.#context.signal });
  }

  #noteMissed(id: string): void {
    const { missed = [] } = this.#progress;
    if (missed.length < MAX_NAMED_NODES && !missed.includes(id)) this.#progress.missed = [...missed, id];
  }

  #noteFailure(target: string, error: unknown): void {
    this.#context.signal.throwIfAborted();
    if (this.#progress.failed++ >= MAX_NAMED_FAILURES) return;
    this.#progress.failures.push({ target, reason: messageOf(error) });
  }
}
