import { folded, mix32, quote } from '@colorcdn/core';
import { viewerSites } from '../../generate/viewers.ts';
import { ONE_SITE, type Topology } from '../../inputs.ts';
import type { Diagnostics } from '../diagnostics.ts';
import { configIds } from '../topology/names.ts';

/** Finds the site of a request. */
export class Sites {
  /** False without a topology. */
  readonly matter: boolean;
  readonly #exact: Map<string, string>;
  /** Other names, folded; undefined for one that several sites share. */
  readonly #loose = new Map<string, string | undefined>();
  readonly #viewers: string[];

  constructor(given: Topology | undefined) {
    this.matter = given !== undefined;
    const topology = given ?? ONE_SITE;
    const ids = topology.sites.map(({ id }) => id);
    // An edge logs the id that `topology import` gave its site.
    this.#exact = new Map(
      [...configIds(ids)].flatMap(([id, inConfig]) => [[id, id] as const, [inConfig, id]]),
    );
    for (const { id, label = id } of topology.sites) {
      for (const name of new Set([folded(id), folded(label)])) {
        this.#loose.set(name, this.#loose.has(name) ? undefined : id);
      }
    }
    this.#viewers = viewerSites(topology);
  }

  /** By id or, where that leaves no doubt, by label or in another letter case. */
  find(name: string): string | undefined {
    return this.#exact.get(name) ?? this.#loose.get(folded(name));
  }

  named(name: string, diagnostics: Diagnostics, line: number): string {
    if (this.matter) diagnostics.vouch(name, line);
    const site = this.matter ? this.find(name) : name;
    if (site !== undefined) return site;
    if (name === '') throw diagnostics.error('the site is missing', line);
    const problem = this.#loose.has(folded(name)) ? 'several sites named' : 'no site';
    throw diagnostics.error(`the topology has ${problem} ${quote(name)}`, line);
  }

  /** A viewers' site, always the same for one `key`, and evenly spread over many. */
  chosenBy(key: number): string {
    return this.#viewers[mix32(key) % this.#viewers.length] ?? '';
  }
}
