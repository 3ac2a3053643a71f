import type { Server } from 'node:http';
import type { Heartbeat } from '@colorcdn/core';
import { closeServer } from '@colorcdn/runtime';
import type { z } from 'zod';
import type { Membership } from '../cluster/membership.ts';
import type { Channel } from '../concurrency/channel.ts';
import type { Step } from '../concurrency/step.ts';
import type { OnBytes, ReadResult } from '../fill/read-through.ts';
import { type CacheRequest, cacheRequestFor } from '../http/cache-request.ts';
import type { Span } from '../http/ranges.ts';
import type { RequestContext } from '../request/context.ts';
import type { WorkerSlot, Workers } from '../request/node.ts';
import type { Limits } from '../transport/limits.ts';
import type { Load } from '../transport/load.ts';
import { Borrowed } from './borrowed.ts';
import type { ParentCalls, Use, WorkerCalls, WorkerConfig } from './calls.ts';
import { Forwarder } from './forward.ts';
import { type Lender, noteUse, startLending } from './lender.ts';
import { Owners } from './owners.ts';
import { readAtOwner } from './reads.ts';
import { ownerOf } from './slot.ts';
import { socketOf } from './sockets.ts';

interface Joined {
  forwarder: Forwarder;
  borrowed: Borrowed;
  server: Server;
  invalidateAt(worker: number, service: string, target: string, host: string | undefined): Promise<void>;
}

/** The other processes of the node, as one worker deals with them. */
export class WorkerPool implements Workers {
  readonly slot: WorkerSlot;
  readonly instance: string;
  /** What the parent may ask of this worker, once it has joined. */
  calls!: Omit<WorkerCalls, 'metrics' | 'leave' | 'hurry' | 'close'>;
  /** The newest purge that every worker has applied. */
  readonly nodePurges = { seq: 0 };
  readonly #dataDir: string;
  readonly #parent: Channel<ParentCalls>;
  readonly #owners: Owners;
  readonly #shared = new Map<string, (...args: never) => unknown>();
  #joined!: Joined;
  #isBeating = false;

  constructor({ slot, instance, options }: WorkerConfig, parent: Channel<ParentCalls>) {
    this.slot = slot;
    this.instance = instance;
    this.#dataDir = options.dataDir;
    this.#parent = parent;
    this.#owners = new Owners(options.dataDir);
  }

  ownerOf(hash: number): number {
    return ownerOf(hash, this.slot.count);
  }

  owns(hash: number): boolean {
    return this.ownerOf(hash) === this.slot.index;
  }

  /** To be called once the disk is read. Resolves when the whole of it is. */
  async join(lender: Lender & { readiness: Membership }, limits: Limits, load: Load): Promise<void> {
    const { cache, cluster, readiness } = lender;
    const server = await startLending(lender, socketOf(this.#dataDir, this.slot.index));
    const noteUsesAt = this.share('noteUses', (uses: Use[]) => uses.map((use) => noteUse(cache.store, use)));
    const borrowed = new Borrowed(cache.store, noteUsesAt);
    const invalidateAt = this.share(
      'invalidate',
      async (id: string, target: string, host: string | undefined) => {
        const service = cluster.services?.byId.get(id);
        borrowed.epoch++;
        if (service) await cache.invalidateHere(cacheRequestFor(service, target, { host }));
      },
    );
    this.#joined = {
      forwarder: new Forwarder(cache, borrowed, this.#owners),
      borrowed,
      server,
      invalidateAt,
    };
    this.calls = this.#callsOn(readiness, cache.store.purges, limits, load);
    await this.#parent.call('opened');
  }

  serve(context: RequestContext, ifAway: () => Step): Step {
    return this.#joined.forwarder.serve(context, this.ownerOf(context.request.hash), ifAway);
  }

  read(request: CacheRequest, span: Span, onBytes: OnBytes | undefined): Promise<ReadResult | undefined> {
    return readAtOwner(this.#owners, this.ownerOf(request.hash), request, span, onBytes);
  }

  /** The owner goes first, or it could lend the object again. */
  async invalidate({ service, target, host, hash }: CacheRequest): Promise<void> {
    const tell = (worker: number) =>
      this.#joined.invalidateAt(worker, service.id, target, host).catch(() => {});
    await tell(this.ownerOf(hash));
    await Promise.all(Array.from({ length: this.slot.count }, (_, worker) => tell(worker)));
  }

  share<Args extends unknown[], Result>(name: string, run: (...args: Args) => Result | Promise<Result>) {
    this.#shared.set(name, run);
    return async (worker: number, ...args: Args): Promise<Result> =>
      worker === this.slot.index
        ? run(...args)
        : (this.#parent.call('forward', worker, name, args) as Promise<Result>);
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

  #callsOn(
    membership: Membership,
    purges: { readonly seq: number },
    limits: Limits,
    load: Load,
  ): WorkerPool['calls'] {
    return {
      run: (name, args) => Reflect.apply(this.#shared.get(name) as () => unknown, undefined, args),
      status: () => ({
        ...limits.sample(),
        checkedAt: performance.timeOrigin + membership.checkedAt,
        purgeSeq: purges.seq,
      }),
      noteNodeStatus: ({ checkedAt, purgeSeq, ...sample }, silent) => {
        this.nodePurges.seq = purgeSeq;
        this.#owners.noteSilent(silent);
        load.note({ ...sample, at: performance.now() });
        membership.checkedAt = Math.max(membership.checkedAt, checkedAt - performance.timeOrigin);
      },
      beatNow: () => void (this.#isBeating || membership.catchUp()),
      whyNotReady: () => membership.whyNotReady(),
      forgetLender: (owner) => this.#joined.borrowed.forgetLender(owner),
    };
  }
}
