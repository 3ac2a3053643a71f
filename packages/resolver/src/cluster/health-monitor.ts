import type { DirectoryNode, Edge, Health } from '@colorcdn/core';
import type { Logger, Trust } from '@colorcdn/runtime';
import { EdgeProbe, type EdgeReadiness } from './edge-probe.ts';

/** Weighs what the controller says of each edge against what the resolver finds for itself. */
export class HealthMonitor {
  readonly #logger: Logger;
  readonly #onChange: () => void;
  readonly #trust: Trust;
  #watched = new Map<string, { node: DirectoryNode; probe: EdgeProbe }>();

  constructor(logger: Logger, onChange: () => void, trust?: Trust) {
    this.#trust = trust;
    this.#logger = logger;
    this.#onChange = onChange;
  }

  watch(nodes: readonly DirectoryNode[]): void {
    // A controller that has lost its state lists nobody until the edges call again.
    if (nodes.length === 0) {
      for (const entry of this.#watched.values()) entry.node = { ...entry.node, state: 'down' };
      return;
    }
    const before = this.#watched;
    this.#watched = new Map();
    for (const node of new Map(nodes.map((node) => [node.id, node])).values()) {
      const known = before.get(node.id);
      // News from the controller outdates a probe's result: an edge that has just come up is used at once.
      const unchanged =
        known?.node.url === node.url &&
        known.node.publicUrl === node.publicUrl &&
        known.node.state === node.state;
      if (unchanged) before.delete(node.id);
      const probe = unchanged ? known.probe : new EdgeProbe(node, this.#logger, this.#onChange, this.#trust);
      this.#watched.set(node.id, { node, probe });
    }
    for (const { probe } of before.values()) probe.stop();
  }

  edges(controllerUp: boolean): Edge[] {
    return [...this.#watched.values()].map(({ node, probe }) => ({
      ...node,
      // An edge that was drained while it was down may come back without knowing it.
      health: healthOf(node.drained ? 'draining' : node.state, probe.result, controllerUp),
    }));
  }

  stop(): void {
    for (const { probe } of this.#watched.values()) probe.stop();
  }
}

function healthOf(listed: DirectoryNode['state'], result: EdgeReadiness, controllerUp: boolean): Health {
  if (result === 'moved') return 'down';
  if (result === 'silent') return listed === 'up' ? 'unreachable' : 'down';
  if (listed === 'draining') return 'standby';
  const serving = result === 'full' ? 'full' : 'up';
  if (listed === 'up') return result === 'unready' ? 'standby' : serving;
  if (result === 'unknown' || result === 'unready') return 'down';
  // Cut off from a working controller, an edge misses purges. Without a controller, the listing is just old.
  return controllerUp ? 'standby' : serving;
}
