import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../kit/until.ts';
import type { Cdn, Edge } from './cdn.ts';
import { Dice } from './dice.ts';
import type { Journal } from './journal.ts';
import type { File, Library } from './library.ts';
import { excuseFor, failedRequest, hasFailed, oldCopy, type Viewing, wrongByte } from './oracles.ts';
import { Player } from './player.ts';

const VIEWERS_PER_SITE = 4;
/** Keeps requests that fail at once from crowding out the rest. */
const PAUSE_AFTER_FAILURE_MS = 100;

interface Wish {
  file: File;
  range?: [number, number];
  /** The `Range` header's value. */
  spelling?: string;
  leaves?: boolean;
}

const isOut = ({ spells }: Edge) => spells.some(({ kind, to }) => kind !== 'frozen' && to === Infinity);

/** Viewers at every site, who put each answer before the oracles. */
export class Viewers {
  /** Requests that were held to every invariant, so not the excused ones. */
  judged = 0;
  slowestMs = 0;
  readonly #cdn: Cdn;
  readonly #library: Library;
  readonly #journal: Journal;
  readonly #wanted = new Map<File, { since: number; requests: number }>();

  constructor(cdn: Cdn, library: Library, journal: Journal) {
    this.#cdn = cdn;
    this.#library = library;
    this.#journal = journal;
  }

  async untilResolverKnowsAll(): Promise<void> {
    for (const edge of this.#cdn.edges) {
      const player = new Player(this.#cdn, edge.viewers);
      await until(`the resolver names ${edge.name}`, async () => (await player.resolveByRedirect()) === edge);
    }
  }

  async watchUntil(seed: string, isOver: () => boolean): Promise<void> {
    const seats = this.#cdn.edges.flatMap((home) => Array<Edge>(VIEWERS_PER_SITE).fill(home));
    await Promise.all(seats.map((home, seat) => this.#watch(home, new Dice(seed, `viewer ${seat}`), isOver)));
  }

  /** Asks every edge for these files. */
  async sweep(files: File[]): Promise<void> {
    const sweepOne = async (edge: Edge) => {
      const player = new Player(this.#cdn, edge.viewers);
      for (const file of files) await this.#view(player, edge, { file });
    };
    await Promise.all(this.#cdn.edges.map(sweepOne));
  }

  async #watch(home: Edge, dice: Dice, isOver: () => boolean): Promise<void> {
    const player = new Player(this.#cdn, home.viewers);
    while (!isOver()) {
      const [resolves, how] = [dice.chance(0.2), dice.pick(['resolveByDns', 'resolveByRedirect'] as const)];
      const wishes = visit(this.#library, dice);
      const edge = resolves || isOut(home) ? await this.#resolve(player, how) : home;
      for (const wish of wishes) {
        if (edge && !isOver() && (await this.#view(player, edge, wish))) continue;
        await sleep(PAUSE_AFTER_FAILURE_MS);
        break;
      }
    }
  }

  #resolve(player: Player, how: 'resolveByDns' | 'resolveByRedirect'): Promise<Edge | undefined> {
    this.#journal.count(how === 'resolveByDns' ? 'DNS queries' : 'redirects');
    return player[how]().catch((error) => void this.#journal.find(`failed request: ${error.message}`));
  }

  /** Resolves with whether the request succeeded. */
  async #view(player: Player, edge: Edge, { file, range, spelling, leaves }: Wish): Promise<boolean> {
    const [startedAt, { oldestAllowed, path }, { spells }] = [performance.now(), file, edge];
    const wanted = this.#wanted.get(file) ?? { since: startedAt, requests: 0 };
    this.#wanted.set(file, wanted);
    wanted.requests++;
    const received = await player.get(edge, path, spelling ? { range: spelling } : {}, leaves);
    if (--wanted.requests === 0) this.#wanted.delete(file);

    const times = { startedAt, endedAt: performance.now(), wantedSince: wanted.since };
    const viewing = { file, range, oldestAllowed, spells, ...times, ...received };
    const problem = wrongByte(viewing) ?? oldCopy(viewing) ?? failedRequest(viewing);
    if (problem) {
      const took = `${Math.round(times.endedAt - startedAt)} ms`;
      const facts = [
        `${edge.name} ${path}`,
        spelling,
        took,
        received.error,
        received.headers['cache-status'],
      ];
      this.#journal.find(`${problem} [${facts.filter(Boolean).join(' | ')}]`, path);
    }
    this.#tally(viewing);
    return !hasFailed(viewing);
  }

  #tally(viewing: Viewing): void {
    const { range, body, headers, oldestAllowed, spells, startedAt, endedAt } = viewing;
    const excuse = hasFailed(viewing) && excuseFor(viewing);
    if (excuse) {
      this.#journal.count(`excused: ${excuse}`);
      return;
    }
    this.judged++;
    if (!spells.some(({ kind, to }) => kind === 'frozen' && to > startedAt))
      this.slowestMs = Math.max(this.slowestMs, endedAt - startedAt);
    this.#journal.count('bytes checked', body.length);
    if (range) this.#journal.count('range requests');
    if (oldestAllowed > 1) this.#journal.count('requests for a purged file');
    if (headers['cache-status']?.includes(',')) this.#journal.count('requests that passed a peer');
  }
}

/** What a viewer asks of one edge in a row. */
function visit({ shows, pages, clips, films }: Library, dice: Dice): Wish[] {
  const whole = (file: File) => ({ file });
  const any = (file: File) => ({
    ...(dice.chance(0.4) ? partOf(file, dice) : { file }),
    leaves: dice.chance(0.01),
  });
  const roll = dice.uniform();
  if (roll < 0.01) return [any(dice.pick(films)), partOf(dice.pick(films), dice)];
  if (roll < 0.15) return dice.favorite(pages).map(whole);
  if (roll < 0.55) return Array.from({ length: 16 }, () => any(dice.favorite(clips)));
  const [playlist, ...segments] = dice.favorite(shows);
  const start = dice.between(0, segments.length - 6);
  return [playlist, ...segments.slice(start, start + 7)].map(whole);
}

function partOf(file: File, dice: Dice): Wish {
  const first = dice.between(0, file.size);
  const [last, end] = [dice.between(first, file.size), file.size - 1];
  return dice.pick<Wish>([
    { file, range: [first, last], spelling: `bytes=${first}-${last}` },
    { file, range: [first, end], spelling: `bytes=${first}-` },
    { file, range: [first, end], spelling: `bytes=-${file.size - first}` },
  ]);
}
