import type { Server } from 'node:http';
import type { Heartbeat } from '@colorcdn/core';
import { closeServer } from '@colorcdn/runtime';
import type { z } from 'zod';
import type { OnBytes, Reading } from '../fill/read-through.ts';
import type { Span } from '../http/ranges.ts';
import type { Parts } from '../parts.ts';
import type { Errand, Report } from '../prefetch/fetch-ahead.ts';
import type { Sighting } from '../prefetch/sighting.ts';
import { type Inventory, inventoryHere } from '../preload/inventory.ts';
import { type Ask, askFor } from '../request/ask.ts';
import type { Visit } from '../request/visit.ts';
import type { Limits } from '../transport/limits.ts';
import { Borrowed } from './borrowed.ts';
import type { Orders, ParentCalls, SiblingCalls, WorkerCalls } from './calls.ts';
import type { Channel } from './channel.ts';
import { serveForeign } from './foreign.ts';
import { noteUse, startLending } from './lender.ts';
import { Owners } from './owners.ts';
import { readAtOwner } from './reads.ts';
import { ownerOf, type Seat } from './share.ts';
import { socketOf } from './sockets.ts';

interface Joined {
  parts: Parts;
  limits: Limits;
  borrowed: Borrowed;
  server: Server;
}

/** The other processes of the node, as one worker deals with them. */
export class Crew {
  readonly seat: Seat;
  readonly instance: string;
  readonly #dataDir: string;
  readonly #parent: Channel<ParentCalls>;
  readonly #owners: Owners;
  #joined!: Joined;
  #isBeating = false;

  constructor({ seat, instance, options }: Orders, parent: Channel<ParentCalls>) {
    this.seat = seat;
    this.instance = instance;
    this.#dataDir = options.dataDir;
    this.#parent = parent;
    this.#owners = new Owners(options.dataDir);
  }

  owns(hash: number): boolean {
    return this.#ownerOf(hash) === this.seat.index;
  }

  /** To be called once the disk is read. Resolves when the whole of it is. */
  async join(parts: Parts, limits: Limits): Promise<void> {
    const server = await startLending(parts, socketOf(this.#dataDir, this.seat.index));
    const borrowed = new Borrowed(parts.store, (owner, uses) => this.#ask(owner, 'noteUses', uses));
    this.#joined = { parts, limits, borrowed, server };
    await this.#parent.call('opened');
  }

  /** Answers for another worker's object. Resolves with false if that worker is away. */
  serve(visit: Visit): Promise<boolean> {
    const { parts, borrowed } = this.#joined;
    return serveForeign(parts, visit, this.#ownerOf(visit.ask.hash), borrowed, this.#owners);
  }

  /** The owner goes first, or it could lend the object again. */
  async invalidate({ service, target, hash }: Ask): Promise<void> {
    const tell = (worker: number) => this.#ask(worker, 'invalidate', service.id, target).catch(() => {});
    await tell(this.#ownerOf(hash));
    await Promise.all(Array.from({ length: this.seat.count }, (_, worker) => tell(worker)));
  }

  /** What each worker keeps of these contents. */
  inventories(contents: number[]): Promise<Inventory[]> {
    return Promise.all(
      Array.from({ length: this.seat.count }, (_, worker) => this.#ask(worker, 'inventory', contents)),
    );
  }

  /** For `readThrough`. Resolves with nothing if the owner is away. */
  read(ask: Ask, span: Span, onBytes: OnBytes | undefined): Promise<Reading | undefined> {
    return readAtOwner(this.#owners, this.#ownerOf(ask.hash), ask, span, onBytes);
  }

  tellScout(sightings: Sighting[]): Promise<void> {
    return this.#ask(0, 'noteSightings', sightings);
  }

  prefetch(hash: number, errand: Errand): Promise<Report> {
    return this.#ask(this.#ownerOf(hash), 'prefetch', errand);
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
      pulse: () => ({ ...limits.sample(), checkedAt: performance.timeOrigin + membership.checkedAt }),
      noteNodePulse: ({ checkedAt, ...sample }, silent) => {
        this.#owners.noteSilent(silent);
        load.note({ ...sample, at: performance.now() });
        membership.checkedAt = Math.max(membership.checkedAt, checkedAt - performance.timeOrigin);
      },
      beatNow: () => void (this.#isBeating || membership.catchUp()),
      whyNotReady: () => membership.whyNotReady(),
      forgetLender: (owner) => borrowed.forgetLender(owner),
      noteUses: (uses) => uses.map((use) => noteUse(parts, use)),
      noteSightings: (sightings) => {
        for (const sighting of sightings) parts.prefetcher?.scout?.note(sighting);
      },
      prefetch: async (errand) => (await parts.prefetcher?.fetch(errand)) ?? { result: 'dropped' },
      inventory: (contents) => inventoryHere(parts, contents),
      invalidate: async (id, target) => {
        const service = view.services?.byId.get(id);
        if (!service) return;
        const ask = askFor(service, target);
        borrowed.epoch++;
        fills.outdate(ask);
        parts.images.pictures.outdate(ask);
        await store.invalidate(ask);
      },
    };
  }

  #ownerOf(hash: number): number {
    return ownerOf(hash, this.seat.count);
  }

  #ask<Name extends keyof SiblingCalls>(worker: number, name: Name, ...args: Parameters<SiblingCalls[Name]>) {
    return this.#parent.call('forward', worker, name, args) as Promise<
      Awaited<ReturnType<SiblingCalls[Name]>>
    >;
  }
}
