// An authority may ask any resolver, so a challenge must be at all of them first. Resolvers don't register, and call
// any controller. So an order holds rounds of a roll call in the store, where each controller notes those it hears.
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import {
  type Challenge,
  challengesSchema,
  HEARTBEAT_EVERY_MS,
  MAX_NODES,
  NODE_TIMEOUT_MS,
  type RollCallAnswer,
} from '@colorcdn/core';
import { z } from 'zod';
import { listed } from '../config/fleet.ts';
import { StoredList } from '../documents/stored-list.ts';
import type { Documents } from '../store/store.ts';

/** Each resolver calls about three times in it. */
const COUNTING_MS = 3 * HEARTBEAT_EVERY_MS;
const LOOK_EVERY_MS = 100;
const MAX_ROUNDS = 5;

const resolverSchema = z.object({
  id: z.string(),
  address: z.string(),
  state: z.enum(['serving', 'behind', 'outdated']),
});

const roundSchema = challengesSchema.extend({ configVersion: z.int(), resolvers: z.array(resolverSchema) });

type Resolver = z.output<typeof resolverSchema>;
type Round = z.output<typeof roundSchema>;

export class RollCall {
  /** Holds the round in progress, or nothing. */
  readonly #rounds: StoredList<Round>;

  constructor(documents: Documents) {
    this.#rounds = new StoredList(documents, 'roll-call', roundSchema);
  }

  async isOpen(): Promise<boolean> {
    return (await this.#rounds.entries()).length > 0;
  }

  /** Notes a resolver's answer, and returns the challenges that it should serve. */
  async hear({ instance, configVersion, challenges }: RollCallAnswer, address: string): Promise<Challenge[]> {
    await this.#note((round) => {
      const isServing =
        configVersion >= round.configVersion && isDeepStrictEqual(challenges, round.challenges);
      return { id: instance, address, state: isServing ? 'serving' : 'behind' };
    });
    return (await this.#rounds.entries())[0]?.challenges ?? [];
  }

  /** A resolver of protocol 1 knows no roll call, and shows only by asking for the stamps. */
  hearOutdated(address: string): Promise<void> {
    return this.#note(() => ({ id: address, address, state: 'outdated' }));
  }

  /** The live resolvers. Throws unless they can serve a challenge. */
  count(signal: AbortSignal): Promise<Resolver[]> {
    const isComplete = (heard: Resolver[], ms: number) => heard.length > 0 && ms >= COUNTING_MS;
    return this.#hold({ challenges: [], configVersion: 0 }, isComplete, signal);
  }

  /** Resolves once every live resolver serves the challenges. One that is silent for a whole round is not live. */
  async publish(call: Omit<Round, 'resolvers'>, counted: Resolver[], signal: AbortSignal): Promise<void> {
    let live = counted;
    const isComplete = (heard: Resolver[]) =>
      heard.every(isServing) && live.every(({ id }) => heard.some((each) => each.id === id));
    for (let round = 0; round < MAX_ROUNDS; round++) {
      live = await this.#hold(call, isComplete, signal);
      if (live.every(isServing)) return;
    }
    throw new Error(`the resolvers at ${addressesOf(live, 'behind')} have not taken up the challenge`);
  }

  /** Resolvers then stop serving the challenges. */
  close(): Promise<void> {
    return this.#rounds.update((rounds) => (rounds.length > 0 ? [] : rounds));
  }

  async #hold(
    call: Omit<Round, 'resolvers'>,
    isComplete: (heard: Resolver[], ms: number) => boolean,
    signal: AbortSignal,
  ): Promise<Resolver[]> {
    signal.throwIfAborted();
    await this.#rounds.update(() => [{ ...call, resolvers: [] }]);
    let heard: Resolver[] = [];
    // Counted in steps, so that a pause of this process is not taken for the resolvers' silence.
    for (let ms = 0; ms < NODE_TIMEOUT_MS && !isComplete(heard, ms); ms += LOOK_EVERY_MS) {
      await sleep(LOOK_EVERY_MS, undefined, { signal });
      heard = (await this.#rounds.entries())[0]?.resolvers ?? [];
    }
    if (heard.length === 0) throw new Error('no resolver is running, so nothing could answer the challenge');
    const outdated = addressesOf(heard, 'outdated');
    if (outdated)
      throw new Error(`upgrade the resolvers at ${outdated}: their release can't answer a challenge`);
    return heard;
  }

  /** Writes only what is news, since every resolver calls each second. */
  #note(judge: (round: Round) => Resolver): Promise<void> {
    return this.#rounds.update((rounds) => {
      const [round] = rounds;
      if (!round) return rounds;
      const resolver = judge(round);
      if (round.resolvers.some(({ id, state }) => id === resolver.id && state === resolver.state))
        return rounds;
      const others = round.resolvers.filter(({ id }) => id !== resolver.id);
      return [{ ...round, resolvers: [...others, resolver].slice(-MAX_NODES) }];
    });
  }
}

const isServing = ({ state }: Resolver): boolean => state === 'serving';

function addressesOf(resolvers: Resolver[], state: Resolver['state']): string {
  return listed([...new Set(resolvers.filter((each) => each.state === state).map(({ address }) => address))]);
}
