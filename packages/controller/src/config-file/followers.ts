import { z } from 'zod';
import { decodeJson, encodeJson } from '../documents/json.ts';
import { OptimisticLock } from '../documents/optimistic-lock.ts';
import { DocumentCache } from '../documents/published.ts';
import { Problem } from '../problem.ts';
import { type Documents, stamped } from '../store/store.ts';
import { type ChosenText, choiceSchema } from './precedence.ts';

const RENEW_EVERY_MS = 3000;
const LEASE_MS = 15_000;
const MAX_FOLLOWERS = 100;

const followerSchema = z.object({
  /** Of the process. */
  id: z.string(),
  name: z.string(),
  path: z.string(),
  /** Of the last sound text of its copy. */
  digest: z.string().optional(),
  refusal: z.string().optional(),
  warnings: z.array(z.string()),
  /** The version that it has lately had to undo. */
  undone: z.int().optional(),
});

const stateSchema = z.object({
  format: z.literal(1),
  choice: choiceSchema.optional(),
  /** `seenAt` is on the node table's clock. */
  leases: z.array(z.object({ follower: followerSchema, seenAt: z.number() })),
});

export type Follower = z.output<typeof followerSchema>;
type State = z.output<typeof stateSchema>;

const BLANK: State = { format: 1, leases: [] };

/** The running controllers that follow a config file, and the text that they have chosen. */
export class Followers {
  readonly #clock: () => Promise<number>;
  readonly #shared: { documents: Documents; cache: DocumentCache<State> } | undefined;
  readonly #lock = new OptimisticLock('followers of the config file');
  #own = BLANK;

  /** Without `documents` no other controller shares the store, and nothing need outlast this process. */
  constructor(clock: () => Promise<number>, documents?: Documents) {
    this.#clock = clock;
    this.#shared = documents && {
      documents,
      cache: new DocumentCache(documents, 'config-followers', ({ body }) =>
        decodeJson(body, stateSchema, 'the stored followers of the config file'),
      ),
    };
  }

  async current(): Promise<{ choice: ChosenText | undefined; followers: Follower[] }> {
    const { choice, leases } = (await this.#read()).state;
    return { choice, followers: leases.map(({ follower }) => follower) };
  }

  /** Refuses a write through the API while any controller follows a file, be it this one or not. */
  async refuseWrite(): Promise<void> {
    const [follower] = (await this.current()).followers;
    if (!follower) return;
    throw new Problem(
      'config-from-file',
      `the config follows the file ${follower.path} (--follow-config on controller ${follower.name}), so the API can't change it: edit that file, or its source in git`,
    );
  }

  /** Renews a follower's lease, and lets it replace the choice. Returns the choice that is then stored. */
  async report(
    follower: Follower,
    choose: (choice: ChosenText | undefined, others: Follower[]) => ChosenText | undefined,
  ): Promise<ChosenText | undefined> {
    const { choice } = await this.#update((state, now) => {
      const own = state.leases.find((lease) => lease.follower.id === follower.id);
      const others = state.leases.filter((lease) => lease !== own).slice(1 - MAX_FOLLOWERS);
      const choice = choose(
        state.choice,
        others.map((lease) => lease.follower),
      );
      const isFresh = own && now - own.seenAt < RENEW_EVERY_MS && textOf(own.follower) === textOf(follower);
      if (isFresh && choice === state.choice) return state;
      return { ...state, choice, leases: [...others, { follower, seenAt: now }] };
    });
    return choice;
  }

  async leave(id: string): Promise<void> {
    await this.#update((state) => ({
      ...state,
      leases: state.leases.filter(({ follower }) => follower.id !== id),
    }));
  }

  #update(change: (state: State, now: number) => State): Promise<State> {
    return this.#lock.update(async () => {
      const { state, stamp } = await this.#read();
      const next = change(state, await this.#clock());
      if (next === state) return state;
      if (!this.#shared) this.#own = next;
      const written = await this.#shared?.documents.write(
        'config-followers',
        stamped('', encodeJson(next)),
        stamp,
      );
      return written !== false && next;
    });
  }

  async #read(): Promise<{ state: State; stamp?: string }> {
    if (!this.#shared) return { state: this.#own };
    const stored = await this.#shared.cache.current();
    if (!stored) return { state: BLANK };
    const now = await this.#clock();
    // The clock starts anew when the store is emptied.
    const leases = stored.value.leases.filter(({ seenAt }) => Math.abs(now - seenAt) < LEASE_MS);
    return { state: { ...stored.value, leases }, stamp: stored.published.stamp };
  }
}

/** The schema puts the keys in one order. */
const textOf = (follower: Follower): string => JSON.stringify(followerSchema.parse(follower));
