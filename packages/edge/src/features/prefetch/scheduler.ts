// Decides what to fetch for each observation. A node has one scheduler, whatever its number of workers.
import { MAX_PLAYLIST_BYTES, messageOf, pathOf, type Service } from '@colorcdn/core';
import { isInScope, type Logger } from '@colorcdn/runtime';
import { QueueFull, TaskQueue } from '../../concurrency/task-queue.ts';
import { Thread } from '../../concurrency/thread.ts';
import { cacheRequestFor } from '../../http/cache-request.ts';
import type { Cache } from '../../request/cache.ts';
import { isDerivedKey } from '../../store/head.ts';
import { SLICE_BYTES, sliceIndexOf } from '../../store/object.ts';
import type { Reservations } from '../../store/reservations.ts';
import { WholeBody } from '../../store/whole-body.ts';
import { MAX_SLICES, type Outcome, type PrefetchResult, type PrefetchTask } from './fetch-ahead.ts';
import type { Observation, SegmentHint, ViewerRequest } from './observation.ts';
import type { ParserCalls, Text } from './parser-main.ts';
import { PlaylistCatalog } from './playlist-catalog.ts';
import { recentKeys } from './recent.ts';
import { folderOf, playlistTarget, type SegmentRef } from './segment-index.ts';
import { ownTarget, type Source, urlOf } from './targets.ts';

/** How many of each run at a time, for one service. */
const CONCURRENCY = { segments: 32, links: 4, reading: 4 };
const MAX_OBSERVATIONS = 4096;
const MAX_EMBEDS = { ofAPage: 32, inAll: 256 };
const MAX_WAITING = 1024;

type QueueName = keyof typeof CONCURRENCY;

export interface SchedulerOptions {
  cache: Pick<Cache, 'read' | 'requestFor'>;
  reservations: Reservations;
  serviceOf(id: string): Service | undefined;
  /** Whether the edge has room for what nobody has asked for. */
  hasRoom(): boolean;
  fetch(service: Service, task: PrefetchTask): Promise<PrefetchResult>;
  logger: Logger;
  dataDir: string;
}

/** The work for one viewer of one service. */
interface Job {
  viewer: ViewerRequest;
  service: Service;
  settings: NonNullable<Service['prefetch']>;
}

export class Scheduler {
  /** By service. */
  readonly results = new Map<string, Record<Outcome | 'unreadable', number>>();
  readonly #options: SchedulerOptions;
  readonly #parser: Thread<ParserCalls>;
  readonly #catalog: PlaylistCatalog;
  readonly #queues = new Map<string, TaskQueue>();
  readonly #recentTasks = recentKeys(10_000);
  readonly #underway = new Set<string>();
  readonly #recalled = recentKeys(30_000);
  readonly #pages = recentKeys(60_000);
  readonly #warned = recentKeys(60_000);
  #observations = 0;

  constructor(options: SchedulerOptions) {
    this.#options = options;
    this.#parser = new Thread(new URL('./parser-main.js', import.meta.url), (error) =>
      options.logger.warn(`the thread for prefetching failed: ${messageOf(error)}`),
    );
    this.#parser.start();
    this.#catalog = new PlaylistCatalog(options.dataDir, options.logger);
  }

  note(observation: Observation): void {
    const service = this.#options.serviceOf(observation.service);
    if (!service?.prefetch) return;
    if (this.#observations >= MAX_OBSERVATIONS || !this.#options.hasRoom()) {
      this.#count(service, 'dropped');
      return;
    }
    this.#observations++;
    this.#follow({ viewer: observation, service, settings: service.prefetch }, observation)
      .catch((error) => this.#noteUnreadable(service, observation.target, error))
      .finally(() => this.#observations--);
  }

  async close(): Promise<void> {
    await Promise.all([this.#parser.close(), this.#catalog.save()]);
  }

  async #follow(job: Job, observation: Observation): Promise<void> {
    const { segments, links } = job.settings;
    if (observation.kind === 'page') {
      const isNew = this.#pages.isNew(`${observation.service} ${observation.target} ${observation.scope}`);
      if (links > 0 && isNew) await this.#followLinks(job);
    } else if (segments === 0) return;
    else if (observation.kind === 'playlist') await this.#learn(job, observation.target, observation.stamp);
    else if (observation.kind === 'segment') await this.#followSegment(job, observation);
    else if (observation.kind === 'announcement') {
      const source = sourceOf(job, observation.target);
      for (const { url, range } of observation.references.slice(0, segments)) {
        const target = ownTarget(url, urlOf(source), source);
        if (target) this.#fetchSegment(job, { target, range });
      }
    }
  }

  async #followSegment(job: Job, observation: Observation<SegmentHint>): Promise<void> {
    const { target, end, length } = observation;
    // A viewer that waits for a prefetch is filling its buffer, and will ask for the next segment at once.
    const hasCaughtUp = this.#underway.has(taskKey(observation));
    const listed = await this.#parser.call('after', observation, job.settings.segments + Number(hasCaughtUp));
    for (const wanted of listed?.next ?? []) this.#fetchSegment(job, wanted);
    if (!listed && (await this.#recall(job))) return;
    if (listed?.isRange || !end || !length) return;
    const start = Math.ceil(end / SLICE_BYTES) * SLICE_BYTES;
    const range = { start, end: Math.min(length, start + job.settings.segments * SLICE_BYTES) };
    this.#fetchSegment(job, { target, range }, job.settings.segments);
  }

  /** Reads the playlists that once listed segments in this folder. Resolves with whether one lists this segment. */
  async #recall(job: Job): Promise<boolean> {
    const { service, target } = job.viewer;
    for (const playlist of await this.#catalog.playlistsOf(service, folderOf(target))) {
      if (!this.#recalled.isNew(`${service} ${playlist}`)) continue;
      if ((await this.#learn(job, playlist)).includes(target)) return true;
    }
    return false;
  }

  /** Resolves with the segments whose observations it takes up again. */
  async #learn(job: Job, target: string, stamp?: string): Promise<string[]> {
    const source = sourceOf(job, target);
    if (await this.#parser.call('knows', source, stamp)) return [];
    const update = await this.#read(job, target, MAX_PLAYLIST_BYTES + 1, (text) =>
      this.#parser.call('learn', source, stamp ?? '', text),
    );
    if (!update) return [];
    this.#catalog.add(source.service, playlistTarget(target), update.folders);
    if (update.master) this.#catalog.add(source.service, playlistTarget(update.master), update.folders);
    for (const observation of update.resumed) this.note(observation);
    return update.resumed.map((observation) => observation.target);
  }

  /** Chinen and Yamaguchi: the first N linked pages in document order, and then what those embed. */
  async #followLinks(job: Job): Promise<void> {
    const readPage = (target: string) =>
      this.#read(job, target, SLICE_BYTES, (text) =>
        this.#parser.call('readPage', sourceOf(job, target), text),
      );
    const page = await readPage(job.viewer.target);
    const links = page?.links.filter((link) => this.#mayFetch(job, link)).slice(0, job.settings.links) ?? [];
    // A link may lead to a download of any size, so it gets one slice.
    const results = await Promise.all(links.map((link) => this.#send(job, 'links', link, 0)));
    const embeds = new Set<string>();
    for (const link of links.filter((_, at) => results[at]?.isPage)) {
      for (const embed of (await readPage(link))?.embeds.slice(0, MAX_EMBEDS.ofAPage) ?? [])
        embeds.add(embed);
    }
    // The viewer is fetching what its own page embeds.
    for (const embed of page?.embeds ?? []) embeds.delete(embed);
    for (const embed of [...embeds].slice(0, MAX_EMBEDS.inAll)) void this.#send(job, 'links', embed);
  }

  #fetchSegment(job: Job, { target, range }: SegmentRef, maxSlices = MAX_SLICES): void {
    if (!range) void this.#send(job, 'segments', target);
    else {
      const first = sliceIndexOf(range.start);
      const count = Math.min(maxSlices, Math.ceil(range.end / SLICE_BYTES) - first);
      for (let at = 0; at < count && range.start < range.end; at++)
        void this.#send(job, 'segments', target, first + at);
    }
  }

  async #send(
    job: Job,
    queue: QueueName,
    target: string,
    slice?: number,
  ): Promise<PrefetchResult | undefined> {
    const { service, host, headers } = job.viewer;
    const task = { service, target, host, headers, slice };
    const key = taskKey(task);
    if (!this.#mayFetch(job, target) || !this.#recentTasks.isNew(key)) return undefined;
    const fetch = () => this.#options.fetch(job.service, task).catch(() => undefined);
    this.#underway.add(key);
    const result = await this.#enqueue(job, queue, fetch);
    this.#underway.delete(key);
    this.#count(job.service, result === 'dropped' ? result : (result?.result ?? 'failed'));
    return result === 'dropped' ? undefined : result;
  }

  /** Reads the start of a document through the cache. Resolves with nothing if that or `parse` fails. */
  async #read<Parsed>(job: Job, target: string, end: number, parse: (text: Text) => Promise<Parsed>) {
    if (!this.#mayFetch(job, target)) return undefined;
    const parsed = await this.#enqueue(job, 'reading', async () => {
      const request = cacheRequestFor(job.service, target, {
        headers: job.viewer.headers,
        host: job.viewer.host,
      });
      const body = new WholeBody(this.#options.reservations);
      const keep = (bytes: Buffer) => body.append(bytes, end);
      try {
        const { head } = await this.#options.cache.read(request, { start: 0, end }, keep);
        return await parse({ bytes: body.bytes, encoding: head.headers['content-encoding'] });
      } catch (error) {
        this.#noteUnreadable(job.service, target, error);
        return undefined;
      } finally {
        body.release();
      }
    });
    if (parsed !== 'dropped') return parsed;
    this.#count(job.service, 'dropped');
    return undefined;
  }

  #enqueue<Result>(
    { service }: Job,
    name: QueueName,
    task: () => Promise<Result>,
  ): Promise<Result | 'dropped'> {
    const key = `${service.id} ${name}`;
    const queue =
      this.#queues.get(key) ??
      new TaskQueue('prefetches', { concurrency: CONCURRENCY[name], maxWaiting: MAX_WAITING });
    this.#queues.set(key, queue);
    return queue.run(task).catch((error) => (error instanceof QueueFull ? 'dropped' : Promise.reject(error)));
  }

  /** Only what the viewer could ask for itself, and nothing that the edge would derive or refuse in place of a fetch. */
  #mayFetch({ service, viewer: { scope, host } }: Job, target: string): boolean {
    if (scope !== undefined && !isInScope(pathOf(target), scope)) return false;
    try {
      const { key, settings } = this.#options.cache.requestFor(service, target, { host });
      return settings.cache !== false && !isDerivedKey(key);
    } catch {
      return false;
    }
  }

  #noteUnreadable(service: Service, target: string, error: unknown): void {
    this.#count(service, 'unreadable');
    if (!this.#warned.isNew(service.id)) return;
    this.#options.logger.warn({ service: service.id, target }, `nothing is prefetched: ${messageOf(error)}`);
  }

  #count({ id }: Service, result: Outcome | 'unreadable'): void {
    const counts = this.results.get(id) ?? { fetched: 0, present: 0, failed: 0, dropped: 0, unreadable: 0 };
    this.results.set(id, counts);
    counts[result]++;
  }
}

const taskKey = ({ service, target, slice }: PrefetchTask): string => `${service} ${target} ${slice}`;

function sourceOf({ service, viewer }: Job, target: string): Source {
  return { service: service.id, hosts: service.hosts, host: viewer.host, target };
}
