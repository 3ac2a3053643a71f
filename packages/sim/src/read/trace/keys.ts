import {
  bareHost,
  type Config,
  cacheKeyOf,
  HostIndex,
  parseTarget,
  quote,
  type Service,
  splitToken,
} from '@colorcdn/core';
import type { TraceRequest } from '../../inputs.ts';
import type { Diagnostics } from '../diagnostics.ts';
import type { LogEntry } from './entry.ts';
import { tokenLikeNames, withoutViewerTokens } from './tokens.ts';

const MAX_NOTED_NAMES = 20;

type ObjectName = Pick<TraceRequest, 'object' | 'service'>;

/** Names the object of a request as an edge would. */
export class Keys {
  readonly #services: readonly Service[] | undefined;
  readonly #byHost: HostIndex;
  readonly #dropped = new Set<string>();
  readonly #suspect = new Set<string>();

  constructor(config: Config | undefined) {
    this.#services = config?.services;
    this.#byHost = new HostIndex(config?.services ?? []);
  }

  /** Only a call with `diagnostics` adds to the notes. */
  nameOf(entry: LogEntry, diagnostics?: Diagnostics, line?: number): ObjectName {
    const parsed = parseTarget(entry.target, entry.host);
    if (!parsed) return { object: (entry.host ?? '') + entry.target };
    const { target } = splitToken(parsed.target);
    const service = this.#serviceOf(entry.service, parsed.host);
    if (service) {
      const { key } = cacheKeyOf(service, target, parsed.host || undefined);
      if (diagnostics) remember(this.#suspect, tokenLikeNames(key));
      return { object: `${service.id}:${key}`, service };
    }
    if (this.#services) {
      const problem = parsed.host || entry.service ? 'is for no service of the config' : 'names no host';
      diagnostics?.note(`a request ${problem}, so no service's rules apply to it`, line);
    }
    const bare = withoutViewerTokens(target);
    const { key } = cacheKeyOf({ id: '' }, bare.target);
    if (diagnostics) {
      remember(this.#dropped, parsed.cmcd === undefined ? bare.dropped : ['CMCD', ...bare.dropped]);
      remember(this.#suspect, tokenLikeNames(key));
    }
    return { object: (entry.service ? `${entry.service}:` : bareHost(parsed.host)) + key };
  }

  get notes(): string[] {
    const list = (names: Set<string>) => [...names].map(quote).join(', ');
    const notes = [];
    if (this.#dropped.size > 0) {
      notes.push(
        `left ${list(this.#dropped)} out of the objects' names; an edge leaves out CMCD and its own tokens, ` +
          "and needs a rule's query.drop for others",
      );
    }
    if (this.#suspect.size > 0) {
      notes.push(
        `kept ${list(this.#suspect)} in the objects' names; if that is a viewer's token, the caches look ` +
          "worse than they are, so drop it with a rule's query.drop in --config",
      );
    }
    return notes;
  }

  #serviceOf(id: string | undefined, host: string): Service | undefined {
    if (!this.#services) return undefined;
    if (id) return this.#services.find((service) => service.id === id);
    return !host && this.#services.length === 1 ? this.#services[0] : this.#byHost.find(host);
  }
}

function remember(known: Set<string>, names: readonly string[]): void {
  for (const name of names) if (known.size < MAX_NOTED_NAMES) known.add(name);
}
