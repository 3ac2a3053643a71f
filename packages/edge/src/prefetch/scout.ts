// Decides what to fetch for each sighting. A node has one scout, whatever its number of workers.
import { MAX_PLAYLIST_BYTES, messageOf, pathOf, type Service } from '@colorcdn/core';
import { isInScope } from '@colorcdn/runtime';
import { readThrough } from '../fill/read-through.ts';
import type { Parts } from '../parts.ts';
import { askFor } from '../request/ask.ts';
import { SLICE_BYTES, sliceIndexOf } from '../store/object.ts';
import { type Errand, isBusy, MAX_SLICES, type Report, type Result } from './fetch-ahead.ts';
import { Guide } from './guide.ts';
import type { Text } from './guide-thread.ts';
import { Lane } from './lane.ts';
import { Recent } from './recent.ts';
import { folderOf, playlistTarget, type Wanted } from './running-orders.ts';
import { Shelf } from './shelf.ts';
import type { SegmentClue, Sighting, Viewpoint } from './sighting.ts';
import { ownTarget, type Source, urlOf } from './targets.ts';

/** How many of each run at a time, for one service. */
const LANE_WIDTHS = { segments: 32, links: 4, reading: 4 };
const MAX_SIGHTINGS = 4096;
const MAX_EMBEDS = { ofAPage: 32, inAll: 256 };
const MAX_REMEMBERED = 4096;

type LaneName = keyof typeof LANE_WIDTHS;

/** The work for one viewer of one service. */
interface Case {
  viewpoint: Viewpoint;
  service: Service;
  settings: NonNullable<Service['prefetch']>;
}

export class Scout {
  /** By service. */
  readonly results = new Map<string, Record<Result | 'unreadable', number>>();
  readonly #parts: Parts;
  readonly #fetch: (errand: Errand) => Promise<Report>;
  readonly #guide: Guide;
  readonly #shelf: Shelf;
  readonly #lanes = new Map<string, Lane>();
  readonly #errands = new Recent(MAX_REMEMBERED, 10_000);
  readonly #underway = new Set<string>();
  readonly #recalled = new Recent(MAX_REMEMBERED, 30_000);
  readonly #pages = new Recent(MAX_REMEMBERED, 60_000);
  readonly #warned = new Recent(MAX_REMEMBERED, 60_000);
  #sightings = 0;

  constructor(parts: Parts, dataDir: string, fetch: (errand: Errand) => Promise<Report>) {
    this.#parts = parts;
    this.#fetch = fetch;
    this.#guide = new Guide(parts.logger);
    this.#shelf = new Shelf(dataDir, parts.logger);
  }

  note(sighting: Sighting): void {
    const service = this.#parts.view.services?.byId.get(sighting.service);
    if (!service?.prefetch) return;
    if (this.#sightings >= MAX_SIGHTINGS || isBusy(this.#parts)) {
      this.#count(service, 'dropped');
      return;
    }
    this.#sightings++;
    this.#follow({ viewpoint: sighting, service, settings: service.prefetch }, sighting)
      .catch((error) => this.#noteUnreadable(service, sighting.target, error))
      .finally(() => this.#sightings--);
  }

  async close(): Promise<void> {
    await Promise.all([this.#guide.close(), this.#shelf.save()]);
  }

  async #follow(it: Case, sighting: Sighting): Promise<void> {
    const { segments, links } = it.settings;
    if (sighting.kind === 'page') {
      const isNew = this.#pages.isNew(`${sighting.service} ${sighting.target} ${sighting.scope}`);
      if (links > 0 && isNew) await this.#followLinks(it);
    } else if (segments === 0) return;
    else if (sighting.kind === 'playlist') await this.#learn(it, sighting.target, sighting.stamp);
    else if (sighting.kind === 'segment') await this.#followSegment(it, sighting);
    else if (sighting.kind === 'announcement') {
      const source = sourceOf(it, sighting.target);
      for (const { url, range } of sighting.references.slice(0, segments)) {
        const target = ownTarget(url, urlOf(source), source);
        if (target) this.#fetchSegment(it, { target, range });
      }
    }
  }

  async #followSegment(it: Case, sighting: Sighting<SegmentClue>): Promise<void> {
    const { target, end, length } = sighting;
    // A viewer that waits for a prefetch is filling its buffer, and will ask for the next segment at once.
    const hasCaughtUp = this.#underway.has(errandKey(sighting));
    const listed = await this.#guide.call('after', sighting, it.settings.segments + Number(hasCaughtUp));
    for (const wanted of listed?.next ?? []) this.#fetchSegment(it, wanted);
    if (!listed && (await this.#recall(it))) return;
    if (listed?.isRange || !end || !length) return;
    const start = Math.ceil(end / SLICE_BYTES) * SLICE_BYTES;
    const range = { start, end: Math.min(length, start + it.settings.segments * SLICE_BYTES) };
    this.#fetchSegment(it, { target, range }, it.settings.segments);
  }

  /** Reads the playlists that once listed segments in this folder. Resolves with whether one lists this segment. */
  async #recall(it: Case): Promise<boolean> {
    const { service, target } = it.viewpoint;
    for (const playlist of await this.#shelf.playlistsOf(service, folderOf(target))) {
      if (!this.#recalled.isNew(`${service} ${playlist}`)) continue;
      if ((await this.#learn(it, playlist)).includes(target)) return true;
    }
    return false;
  }

  /** Resolves with the segments whose sightings it takes up again. */
  async #learn(it: Case, target: string, stamp?: string): Promise<string[]> {
    const source = sourceOf(it, target);
    if (await this.#guide.call('knows', source, stamp)) return [];
    const lesson = await this.#read(it, target, MAX_PLAYLIST_BYTES + 1, (text) =>
      this.#guide.call('learn', source, stamp ?? '', text),
    );
    if (!lesson) return [];
    this.#shelf.add(source.service, playlistTarget(target), lesson.folders);
    if (lesson.master) this.#shelf.add(source.service, playlistTarget(lesson.master), lesson.folders);
    for (const sighting of lesson.resumed) this.note(sighting);
    return lesson.resumed.map((sighting) => sighting.target);
  }

  /** Chinen and Yamaguchi: the first N linked pages in document order, and then what those embed. */
  async #followLinks(it: Case): Promise<void> {
    const readPage = (target: string) =>
      this.#read(it, target, SLICE_BYTES, (text) => this.#guide.call('readPage', sourceOf(it, target), text));
    const page = await readPage(it.viewpoint.target);
    const links = page?.links.filter((link) => mayFetch(it, link)).slice(0, it.settings.links) ?? [];
    // A link may lead to a download of any size, so it gets one slice.
    const reports = await Promise.all(links.map((link) => this.#send(it, 'links', link, 0)));
    const embeds = new Set<string>();
    for (const link of links.filter((_, at) => reports[at]?.isPage)) {
      for (const embed of (await readPage(link))?.embeds.slice(0, MAX_EMBEDS.ofAPage) ?? [])
        embeds.add(embed);
    }
    // The viewer is fetching what its own page embeds.
    for (const embed of page?.embeds ?? []) embeds.delete(embed);
    for (const embed of [...embeds].slice(0, MAX_EMBEDS.inAll)) void this.#send(it, 'links', embed);
  }

  #fetchSegment(it: Case, { target, range }: Wanted, maxSlices = MAX_SLICES): void {
    if (!range) void this.#send(it, 'segments', target);
    else {
      const first = sliceIndexOf(range.start);
      const count = Math.min(maxSlices, Math.ceil(range.end / SLICE_BYTES) - first);
      for (let at = 0; at < count && range.start < range.end; at++)
        void this.#send(it, 'segments', target, first + at);
    }
  }

  async #send(it: Case, lane: LaneName, target: string, slice?: number): Promise<Report | undefined> {
    const { service, headers } = it.viewpoint;
    const errand = { service, target, headers, slice };
    const key = errandKey(errand);
    if (!mayFetch(it, target) || !this.#errands.isNew(key)) return undefined;
    const fetch = () => this.#fetch(errand).catch(() => undefined);
    this.#underway.add(key);
    const report = await this.#lane(it, lane).run(fetch);
    this.#underway.delete(key);
    this.#count(it.service, report === 'dropped' ? report : (report?.result ?? 'failed'));
    return report === 'dropped' ? undefined : report;
  }

  /** Reads the start of a document through the cache. Resolves with nothing if that or `parse` fails. */
  async #read<Parsed>(it: Case, target: string, end: number, parse: (text: Text) => Promise<Parsed>) {
    if (!mayFetch(it, target)) return undefined;
    const parsed = await this.#lane(it, 'reading').run(async () => {
      const ask = askFor(it.service, target, it.viewpoint.headers);
      const chunks: Buffer[] = [];
      const keep = (bytes: Buffer) => chunks.push(Buffer.from(bytes));
      try {
        const { head } = await readThrough(this.#parts, ask, { start: 0, end }, keep);
        return await parse({ bytes: Buffer.concat(chunks), encoding: head.headers['content-encoding'] });
      } catch (error) {
        this.#noteUnreadable(it.service, target, error);
        return undefined;
      }
    });
    if (parsed !== 'dropped') return parsed;
    this.#count(it.service, 'dropped');
    return undefined;
  }

  #lane({ service }: Case, name: LaneName): Lane {
    const key = `${service.id} ${name}`;
    const lane = this.#lanes.get(key) ?? new Lane(LANE_WIDTHS[name]);
    this.#lanes.set(key, lane);
    return lane;
  }

  #noteUnreadable(service: Service, target: string, error: unknown): void {
    this.#count(service, 'unreadable');
    if (!this.#warned.isNew(service.id)) return;
    this.#parts.logger.warn({ service: service.id, target }, `nothing is prefetched: ${messageOf(error)}`);
  }

  #count({ id }: Service, result: Result | 'unreadable'): void {
    const counts = this.results.get(id) ?? { fetched: 0, present: 0, failed: 0, dropped: 0, unreadable: 0 };
    this.results.set(id, counts);
    counts[result]++;
  }
}

const errandKey = ({ service, target, slice }: Errand): string => `${service} ${target} ${slice}`;

function sourceOf({ service, viewpoint }: Case, target: string): Source {
  return { service: service.id, hosts: service.hosts, host: viewpoint.host, target };
}

/** Only what the viewer could ask for itself, and no image variant: those are made here, not fetched. */
function mayFetch({ service, viewpoint: { scope } }: Case, target: string): boolean {
  if (service.images && /[?&]w(?:[=&]|$)/.test(target)) return false;
  return !service.signing || (scope !== undefined && isInScope(pathOf(target), scope));
}
