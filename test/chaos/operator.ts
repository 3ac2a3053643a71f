// Purges, config changes and recolors, sent to either controller whether it is alive or not.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../kit/until.ts';
import type { Cdn } from './cdn.ts';
import type { Dice } from './dice.ts';
import type { Journal } from './journal.ts';
import type { File, Library } from './library.ts';
import { lostChange } from './oracles.ts';

/** A config has at most 1,000 services. */
const MAX_ADDED_SERVICES = 900;
const POLL_MS = 250;
const SETTLE_MS = 60_000;
const SCOPES = ['path', 'prefix', 'tag'] as const;

interface Purge {
  id: string;
  name: string;
  /** The versions that the origin had before the purge was asked for. */
  versions: Map<File, number>;
}

export class Operator {
  readonly #cdn: Cdn;
  readonly #library: Library;
  readonly #journal: Journal;
  readonly #accepted: string[] = [];
  readonly #purges = new Set<Purge>();
  #serial = 0;

  constructor(cdn: Cdn, library: Library, journal: Journal) {
    this.#cdn = cdn;
    this.#library = library;
    this.#journal = journal;
  }

  /** Replaces files at the origin, and then purges them. */
  async replaceAndPurge(dice: Dice, scope = dice.pick(SCOPES)): Promise<Purge | undefined> {
    const { shows, pages, clips, films, all } = this.#library;
    const sibling = () => dice.pick(dice.favorite(dice.pick([shows, pages, pages])));
    const one =
      scope === 'prefix' ? sibling() : dice.pick([sibling(), dice.favorite(clips), dice.pick(films)]);
    const value = { path: one.path, prefix: one.path.replace(/[^/]*$/, ''), tag: one.tag }[scope];
    const covered = all.filter((file) =>
      scope === 'tag' ? file.tag === value : file.path.startsWith(value),
    );
    const versions = new Map(covered.map((file) => [file, ++file.version]));
    this.#journal.count('files replaced', covered.length);
    const job = await this.#try(dice.between(0, 2), 'POST', '/v1/purges', { service: 'vod', [scope]: value });
    if (!job) return undefined;
    const purge = { id: job.id, name: `${scope} ${value}`, versions };
    this.#journal.note(`purge of ${purge.name} is accepted`);
    this.#purges.add(purge);
    return purge;
  }

  /** From the moment that a purge is seen to be done, viewers hold the edges to it. */
  async followPurgesUntil(isOver: () => boolean): Promise<void> {
    for (let turn = 0; !isOver(); turn++) {
      await sleep(POLL_MS);
      // The oldest finish first, unless a dead controller has them.
      const waiting = [...this.#purges];
      for (const purge of new Set([waiting[0], waiting[turn % waiting.length], waiting.at(-1)])) {
        const job = purge && (await this.#try(turn % 2, 'GET', `/v1/jobs/${purge.id}`));
        if (job?.state === 'done' || job?.state === 'failed') this.#close(purge, job.state);
      }
    }
  }

  /** Each controller gets a new service, while the coloring is changed by a read and a conditional write. */
  async raceChanges(dice: Dice): Promise<void> {
    const coloring = {
      colors: dice.pick([2, 4, 8]),
      lruShare: dice.pick([0.1, 0.3, 'auto']),
      originCost: dice.pick([1, 10]),
      eviction: dice.pick(['modified-lru', 'lru', 'lfuda', 'gdsf', 'gtsfd']),
    };
    const recolor = this.#try(dice.between(0, 2), 'POST', '/v1/recolor');
    await Promise.all([this.#edit(dice.between(0, 2), coloring), this.#addService(0), this.#addService(1)]);
    if (await recolor) this.#journal.count('recolors asked for');
  }

  /** When the faults are over, a purge of each kind must finish, and every change must reach every node. */
  async settle(dice: Dice): Promise<void> {
    const { controllers, edges, resolver } = this.#cdn;
    for (const { admin } of controllers) await until('the API is back', () => admin.liveNodes(), SETTLE_MS);
    await this.raceChanges(dice);
    const last: Purge[] = [];
    for (const scope of SCOPES)
      last.push(await until('a purge is taken', () => this.replaceAndPurge(dice, scope)));
    const isDone = ({ versions }: Purge) =>
      [...versions].every(([file, version]) => file.oldestAllowed >= version);
    await until('the last purges are done', () => last.every(isDone), SETTLE_MS);

    for (const { name, admin } of controllers) {
      const config = await until(`${name} shows its config`, () => admin.get('/v1/config'));
      this.#journal.find(lostChange(name, this.#accepted, config));
    }
    const checkCopy = async ({ name, data }) => {
      const saved = JSON.parse(await readFile(join(data, 'config.json'), 'utf8'));
      return lostChange(`the copy at ${name}`, this.#accepted, saved.value.document.config);
    };
    for (const node of [...edges, resolver]) {
      const arrives = until('it has every change', async () => !(await checkCopy(node)));
      await arrives.catch(async () => this.#journal.find(await checkCopy(node)));
    }
  }

  #close(purge: Purge, state: string): void {
    this.#purges.delete(purge);
    this.#journal.count(`purges ${state}`);
    this.#journal.note(`purge of ${purge.name} is ${state}`);
    if (state !== 'done') return;
    for (const [file, version] of purge.versions) file.oldestAllowed = Math.max(file.oldestAllowed, version);
  }

  async #addService(controller: number): Promise<void> {
    if (this.#serial >= MAX_ADDED_SERVICES) return;
    const id = `added-${++this.#serial}`;
    const service = { id, hosts: [`${id}.cdn.test`], origins: [{ url: this.#cdn.originUrl }] };
    if (!(await this.#try(controller, 'PUT', `/v1/services/${id}`, service))) return;
    this.#accepted.push(id);
    this.#journal.count('config changes accepted');
  }

  async #edit(controller: number, coloring: object): Promise<void> {
    const { name, admin } = this.#cdn.controllers[controller];
    const accepted = [...this.#accepted];
    const response = await admin.send('GET', '/v1/config').catch(() => undefined);
    const config = await response?.json().catch(() => undefined);
    if (!response?.ok || !config) return;
    this.#journal.find(lostChange(name, accepted, config));
    const edited = { ...config, coloring: { ...config.coloring, ...coloring } };
    const put = (fields) => this.#try(1 - controller, 'PUT', '/v1/config', edited, fields);
    if (await put({ 'if-match': response.headers.get('etag') }))
      this.#journal.count('config changes accepted');
  }

  /** Resolves with nothing if the controller is away or a write lost its race. Any other refusal is a finding. */
  async #try(
    controller: number,
    method: string,
    path: string,
    body?: unknown,
    fields?: Record<string, string>,
  ) {
    const { name, admin } = this.#cdn.controllers[controller];
    const response = await admin.send(method, path, body, fields).catch(() => undefined);
    const answer = await response?.json().catch(() => undefined);
    if (!response || response.ok) return answer;
    if (![412, 503].includes(response.status))
      this.#journal.find(`failed call: ${name} answered ${method} ${path} with ${JSON.stringify(answer)}`);
    return undefined;
  }
}
