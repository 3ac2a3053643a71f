import { type Config, isLegible } from '@colorcdn/core';
import type { TraceRequest } from '../../inputs.ts';
import type { Diagnostics } from '../diagnostics.ts';
import { Clients } from './clients.ts';
import type { LogEntry } from './entry.ts';
import { Keys } from './keys.ts';
import { Ranges } from './ranges.ts';
import type { Sites } from './sites.ts';

/** V8 keeps a whole chunk of the file alive for as long as anything holds a slice of it. */
const copyOf = (text: string): string => ` ${text}`.slice(1);

/** Turns a log's entries into the requests that edges would see. It learns from every entry before it makes any. */
export class Requests {
  readonly #keys: Keys;
  readonly #clients: Clients;
  readonly #ranges = new Ranges();

  constructor(sites: Sites, config: Config | undefined) {
    this.#keys = new Keys(config);
    this.#clients = new Clients(sites, config);
  }

  learn(entry: LogEntry, diagnostics: Diagnostics, line: number): void {
    const { object } = this.#keys.nameOf(entry, diagnostics, line);
    // An object's name need only differ from the others.
    if (isLegible(object)) diagnostics.vouch(object, line);
    else diagnostics.note('took a name in an unknown code page byte for byte; save the file as UTF-8', line);
    this.#clients.learn(entry, diagnostics, line);
    this.#ranges.learn(copyOf(object), entry, diagnostics, line);
  }

  /** `index` counts the requests from 0. */
  make(entry: LogEntry, index: number): TraceRequest {
    const name = this.#keys.nameOf(entry);
    const object = copyOf(name.object);
    const site = this.#clients.siteOf(entry, index);
    const { size, part } = this.#ranges.partOf(object, entry);
    const request: TraceRequest = { time: entry.time, object, site, size };
    if (name.service) request.service = name.service;
    if (part) request.part = part;
    return request;
  }

  get sliceBytes(): number | undefined {
    return this.#ranges.sliceBytes;
  }

  /** About the trace as a whole. */
  get notes(): string[] {
    return [...this.#clients.notes, ...this.#keys.notes, ...this.#ranges.notes];
  }
}
