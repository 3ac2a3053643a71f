// One bad day, from the start of the cluster to the last check.
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../kit/until.ts';
import { type Cdn, startCdn } from './cdn.ts';
import { Dice } from './dice.ts';
import { type Fault, type Track, tracksFor } from './faults.ts';
import { Footprints } from './footprints.ts';
import type { Journal } from './journal.ts';
import { stockLibrary } from './library.ts';
import { Operator } from './operator.ts';
import { HUNG_MS, hungFetches } from './oracles.ts';
import { MoodyOrigin } from './origin.ts';
import { Viewers } from './viewers.ts';

/** So that the first faults meet caches with something in them. */
const WARM_UP_REQUESTS = 300;
/** A shorter run ends before the caches, pools and compilers have settled, so its footprints say nothing. */
const LEAST_REQUESTS_FOR_FOOTPRINTS = 100_000;
const READINGS = 40;
const MAX_SWEPT_FILES = 60;

export class Day {
  readonly #seed: string;
  readonly #requests: number;
  readonly #journal: Journal;
  readonly #library;
  readonly #storm = new AbortController();
  #isOver = false;

  constructor(seed: string, requests: number, journal: Journal) {
    this.#seed = seed;
    this.#requests = requests;
    this.#journal = journal;
    this.#library = stockLibrary(this.#dice('library'));
  }

  /** Resolves with the lines of a report. What went wrong is in the journal. */
  async run(): Promise<string[]> {
    const [journal, library, startedAt] = [this.#journal, this.#library, performance.now()];
    const origin = new MoodyOrigin(library, this.#dice('answers'));
    const cdn = await startCdn(await origin.start(), journal);
    const viewers = new Viewers(cdn, library, journal);
    const operator = new Operator(cdn, library, journal);
    await viewers.untilResolverKnowsAll();
    journal.note('the cluster is up');

    const isOver = () => this.#isOver;
    const watching = this.#all([viewers.watchUntil(this.#seed, isOver), operator.followPurgesUntil(isOver)]);
    await this.#untilJudged(viewers, WARM_UP_REQUESTS);
    await operator.raceChanges(this.#dice('first changes'));
    const tracks = tracksFor(cdn, origin, journal, this.#dice('tracks'));
    const opening = this.#all(tracks.map((track) => this.#open(track)));
    const storm = this.#all([
      ...tracks.map((track) => opening.then(() => this.#keepStriking(track))),
      this.#repeat('purges', 5000, (dice) => operator.replaceAndPurge(dice)),
      this.#repeat('changes', 8000, (dice) => operator.raceChanges(dice)),
    ]);
    const [footprints] = await this.#all([opening.then(() => this.#measure(cdn, viewers))]);
    this.#storm.abort();
    await storm;
    journal.note('the faults are over');

    await this.#all([operator.settle(this.#dice('settling'))]);
    this.#isOver = true;
    await watching;
    await viewers.sweep(library.all.filter((file) => file.oldestAllowed > 1).slice(0, MAX_SWEPT_FILES));
    await this.#all([this.#inspect(cdn)]);
    return [
      `${viewers.judged} requests in ${Math.round((performance.now() - startedAt) / 1000)} s`,
      `the slowest at an edge that was not frozen took ${Math.round(viewers.slowestMs)} ms`,
      `the full disk: ${cdn.disk.kind}`,
      ...Object.entries(journal.counts)
        .map(([what, count]) => `${what}: ${count}`)
        .sort(),
      ...(footprints ?? []),
    ];
  }

  async #open({ name, opening }: Track): Promise<void> {
    const dice = this.#dice(`opening of ${name}`);
    for (const fault of dice.shuffled(opening)) await this.#strike(fault, dice);
  }

  #keepStriking({ name, later, longestCalmMs }: Track): Promise<void> {
    const deck: Fault[] = [];
    return this.#repeat(name, longestCalmMs, (dice) => {
      if (deck.length === 0) deck.push(...dice.shuffled(later));
      return this.#strike(deck.pop(), dice);
    });
  }

  async #strike({ name, target, strike }: Fault, dice: Dice): Promise<void> {
    const label = target ? `${name} (${target})` : name;
    this.#journal.count(`fault: ${name}`);
    this.#journal.note(`begins: ${label}`);
    await strike(dice);
    this.#journal.note(`ends: ${label}`);
  }

  /** Acts again and again, with a pause before each time, for as long as the storm lasts. */
  async #repeat(actor: string, longestPauseMs: number, act: (dice: Dice) => Promise<unknown>): Promise<void> {
    const [dice, { signal }] = [this.#dice(actor), this.#storm];
    while (await sleep(dice.between(0, longestPauseMs), true, { signal }).catch(() => false)) await act(dice);
  }

  /** Resolves when the viewers have made their requests. */
  async #measure({ edges, resolver, controllers }: Cdn, viewers: Viewers): Promise<string[]> {
    if (this.#requests < LEAST_REQUESTS_FOR_FOOTPRINTS) {
      await this.#untilJudged(viewers, this.#requests);
      return [`memory and descriptors are judged from ${LEAST_REQUESTS_FOR_FOOTPRINTS} requests on`];
    }
    const footprints = new Footprints([
      ...edges.filter(({ isSteady }) => isSteady),
      resolver,
      controllers[1],
    ]);
    for (let reading = 1; reading <= READINGS; reading++) {
      await this.#untilJudged(viewers, (this.#requests * reading) / READINGS);
      if (this.#journal.isFull) return [];
      await footprints.read();
      if (reading % 4 === 0)
        console.log(`${viewers.judged} requests, ${this.#journal.findings.length} findings`);
    }
    return footprints.judge(this.#journal);
  }

  /** Checks that the edges have come to rest, and counts what shows that the faults reached them. */
  async #inspect({ edges }: Cdn): Promise<void> {
    for (const edge of edges) {
      const fetches = () => edge.metric(/^colorcdn_edge_fetches /);
      const rests = until('it rests', async () => (await fetches()) === 0, HUNG_MS);
      await rests.catch(async () => this.#journal.find(hungFetches(edge.name, await fetches())));
      this.#journal.count('seen by the edges: failed writes', await edge.metric(/disk_errors.*"write"/));
      this.#journal.count(
        'seen by the edges: damaged slices found',
        await edge.metric(/disk_errors.*"read"/),
      );
      this.#journal.count('seen by the edges: prefetches', await edge.metric(/prefetches_total.*"fetched"/));
    }
  }

  async #untilJudged(viewers: Viewers, requests: number): Promise<void> {
    while (viewers.judged < requests && !this.#journal.isFull) await sleep(50);
  }

  /** Waits for all, even if some throw. An error is a finding. */
  #all(tasks: Promise<unknown>[]) {
    const report = (error) => this.#journal.find(`${error.stack}${error.cause ? `\n${error.cause}` : ''}`);
    return Promise.all(tasks.map((task) => task.catch(report)));
  }

  #dice(actor: string): Dice {
    return new Dice(this.#seed, actor);
  }
}
