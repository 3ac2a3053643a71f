import type { Server } from 'node:http';
import type { Heartbeat } from '@colorcdn/core';
import { closeServer } from '@colorcdn/runtime';
import type { z } from 'zod';
import type { Channel } from '../concurrency/channel.ts';
import type { PrefetchResult, PrefetchTask } from '../features/prefetch/fetch-ahead.ts';
import type { Observation } from '../features/prefetch/observation.ts';
import { type Inventory, inventoryHere } from '../features/preload/inventory.ts';
import type { OnBytes, ReadResult } from '../fill/read-through.ts';
import { type CacheRequest, cacheRequestFor } from '../http/cache-request.ts';
import type { Span } from '../http/ranges.ts';
import type { Parts } from '../parts.ts';
import type { RequestContext } from '../request/context.ts';
import type { Limits } from '../transport/limits.ts';
import { Borrowed } from './borrowed.ts';
import type { ParentCalls, SiblingCalls, WorkerCalls, WorkerConfig } from './calls.ts';
import { serveFromOwner } from './forward.ts';
import { noteUse, startLending } from './lender.ts';
import { Owners } from './owners.ts';
import { readAtOwner } from './reads.ts';
import { ownerOf, type WorkerSlot } from './slot.ts';
import { socketOf } from './sockets.ts';

interface Joined {
  parts: Parts;
  limits: Limits;
  borrowed: Borrowed;
  server: Server;
}

/** The other processes of the node, as one worker deals with them. */
export class WorkerPool {
  readonly slot: WorkerSlot;
  readonly instance: string;
  readonly #dataDir: string;
  readonly #parent: Channel<ParentCalls>;
  readonly #owners: Owners;
  #joined!: Joined;
  #isBeating = false;

  constructor({ slot, instance, options }: WorkerConfig, parent: Channel<ParentCalls>) {
    this.slot = slot;
    this.instance = instance;
    this.#dataDir = options.dataDir;
    this.#parent = parent;
    this.#owners = new Owners(options.dataDir);
  }

  owns(hash: number): boolean {
    return this.#ownerOf(hash) === this.slot.index;
  }

  /** To be called once the disk is read. Resolves when the whole of it is. */
  async join(parts: Parts, limits: Limits): Promise<void> {
    const server = await startLending(parts, socketOf(this.#dataDir, this.slot.index));
    const borrowed = new Borrowed(parts.store, (owner, uses) => this.#ask(owner, 'noteUses', uses));
    this.#joined = { parts, limits, borrowed, server };
    await this.#parent.call('opened');
  }

  /** Answers for another worker's object. Resolves with false if that worker is away. */
  serve(context: RequestContext): Promise<boolean> {
    const { parts, borrowed } = this.#joined;
    return serveFromOwner(parts, context, this.#ownerOf(context.request.hash), borrowed, this.#owners);
  }

  /** The owner goes first, or it could lend the object again. */
  async invalidate({ service, target, hash }: CacheRequest): Promise<void> {
    const tell = (worker: number) => this.#ask(worker, 'invalidate', service.id, target).catch(() => {});
    await tell(this.#ownerOf(hash));
    await Promise.all(Array.from({ length: this.slot.count }, (_, worker) => tell(worker)));
  }

  /** What each worker keeps of these contents. */
  inventories(contents: number[]): Promise<Inventory[]> {
    return Promise.all(
      Array.from({ length: this.slot.count }, (_, worker) => this.#ask(worker, 'inventory', contents)),
    );
  }

  /** For `readThrough`. Resolves with nothing if the owner is away. */
  read(request: CacheRequest, span: Span, onBytes: OnBytes | undefined): Promise<ReadResult | undefined> {
    return readAtOwner(this.#owners, this.#ownerOf(request.hash), request, span, onBytes);
  }

  tellScout(observations: Observation[]): Promise<void> {
    return this.#ask(0, 'noteSightings', observations);
  }

  prefetch(hash: number, task: PrefetchTask): Promise<PrefetchResult> {
    return this.#ask(this.#ownerOf(hash), 'prefetch', task);
  }

  /** Stands in for the controller's client in heartbeats, which the parent sends. */
  async call<Reply>(_path: string, schema: z.ZodType<Reply>, heartbeat?: unknown): Promise<Reply> {
    this.#isBeating = true;
    try {
      return schema.parse(await this.#parent.call('beat', heartbeat as Heartbeat));
    } finally {
      this.#isBeating = false;
    }
  }

  close(graceMs: number): Promise<void> {
    return closeServer(this.#joined.server, graceMs);
  }

  calls(): Omit<WorkerCalls, 'metrics' | 'leave' | 'hurry' | 'close'> {
    const { parts, limits, borrowed } = this.#joined;
    const { membership, load, view, fills, store } = parts;
    return {
      status: () => ({ ...limits.sample(), checkedAt: performance.timeOrigin + membership.checkedAt }),
      noteNodeStatus: ({ checkedAt, ...sample }, silent) => {
        this.#owners.noteSilent(silent);
        load.note({ ...sample, at: performance.now() });
        membership.checkedAt = Math.max(membership.checkedAt, checkedAt - performance.timeOrigin);
      },
      beatNow: () => void (this.#isBeating || membership.catchUp()),
      whyNotReady: () => membership.whyNotReady(),
      forgetLender: (owner) => borrowed.forgetLender(owner),
      noteUses: (uses) => uses.map((use) => noteUse(parts, use)),
      noteSightings: (observations) => {
        for (const observation of observations) parts.prefetcher?.scheduler?.note(observation);
      },
      prefetch: async (task) => (await parts.prefetcher?.fetch(task)) ?? { result: 'dropped' },
      inventory: (contents) => inventoryHere(parts, contents),
      invalidate: async (id, target) => {
        const service = view.services?.byId.get(id);
        if (!service) return;
        const request = cacheRequestFor(service, target);
        borrowed.epoch++;
        fills.outdate(request);
        parts.images.index.outdate(request);
        await store.invalidate(request);
      },
    };
  }

  #ownerOf(hash: number): number {
    return ownerOf(hash, this.slot.count);
  }

  #ask<Name extends keyof SiblingCalls>(worker: number, name: Name, ...args: Parameters<SiblingCalls[Name]>) {
    return this.#parent.call('forward', worker, name, args) as Promise<
      Awaited<ReturnType<SiblingCalls[Name]>>
    >;
  }
}
