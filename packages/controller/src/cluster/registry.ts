import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Config,
  type DirectoryNode,
  HEARTBEAT_EVERY_MS,
  type Heartbeat,
  MAX_NODES,
  NODE_TIMEOUT_MS,
  servicesBeyondProtocol1,
} from '@colorcdn/core';
import { isOutdated } from '../config/fleet.ts';
import type { PlanHead } from '../documents/heads.ts';
import { encodeJson } from '../documents/json.ts';
import { PublishedDocument } from '../documents/published.ts';
import { Problem } from '../problem.ts';
import { type NodeRecord, type NodeTable, stamped } from '../store/store.ts';
import type { Drains } from './drains.ts';
import { GracePeriod } from './grace-period.ts';

/** How old a snapshot may be. A change that arrives at this controller shows at once. */
const SNAPSHOT_FRESH_MS = 200;
/** A large fleet's takes long to read, so it serves a millisecond for each node, up to this. */
const MAX_SNAPSHOT_FRESH_MS = 600;
/** When a whole fleet has news, as at its start, a reading of all nodes for each would take time by their square. */
const SNAPSHOT_SPACING_MS_PER_NODE = 0.25;

/** A node as it stands now: `state` is `down` once it has been silent for too long, whatever it last said. */
export interface Member extends Heartbeat {
  silentMs: number;
  /** Its last heartbeat was a goodbye. */
  hasLeft: boolean;
  /** When an operator drained it. */
  drainedAt?: number;
  /** The services that its release can't serve. Such a node drains, and the directory leaves it out. */
  needsUpgradeFor?: string[];
}

interface MemberSnapshot {
  /** In order of id. */
  members: Member[];
  directory: PublishedDocument;
}

/** Knows the nodes from their heartbeats. */
export class Registry {
  readonly #table: NodeTable;
  readonly #drains: Drains;
  readonly #config: () => Promise<Config | undefined>;
  readonly #gracePeriod = new GracePeriod();
  #snapshot: { readAt: number; value: Promise<MemberSnapshot> } | undefined;
  /** A reading that has yet to begin, and so serves all who ask until then. */
  #nextSnapshot: Promise<MemberSnapshot> | undefined;
  #nextReadingAt = 0;
  #size = 0;
  #directory: PublishedDocument | undefined;

  constructor(table: NodeTable, drains: Drains, config: () => Promise<Config | undefined>) {
    this.#config = config;
    this.#drains = drains;
    this.#table = table;
  }

  /** Whether, at the last reading, every node that can reach the controllers was sure to be a live member. */
  get knowsAllNodes(): boolean {
    return this.#gracePeriod.isOver;
  }

  /** Whether the store has just lost its nodes, as opposed to never having had any, and more are about to be heard. */
  async isRefilling(plan: PlanHead | undefined): Promise<boolean> {
    const { members } = await this.snapshot();
    if (!this.#gracePeriod.isTableNew) return false;
    if (!plan) return members.some(({ planVersion }) => planVersion > 0);
    const heard = new Set(members.map(({ id }) => id));
    return plan.colors.some(([id]) => !heard.has(id));
  }

  async recordHeartbeat({ drained, ...sent }: Heartbeat, config: Config | undefined): Promise<void> {
    const [now, record] = await Promise.all([this.now(), this.#table.get(sent.id)]);
    const known = record && memberOf(record, now);
    const hasSite = !config || config.sites.some(({ id }) => id === sent.site);
    const heartbeat = hasSite ? sent : withoutSite(sent, known);
    if (known) checkClaim(known, heartbeat);
    else await this.#makeRoom(sent.id);
    // An emptied store learns its drains back from the edges.
    if (drained && !known && !this.knowsAllNodes) await this.#drains.begin(sent.id);
    await this.#table.put({ ...heartbeat, seenAt: now });
    if (!known || newsOf(known) !== newsOf(heartbeat)) this.#snapshot = undefined;
  }

  /** Must be called at least once per heartbeat period, which keeps the table's clock running. */
  snapshot(): Promise<MemberSnapshot> {
    const freshMs = Math.max(SNAPSHOT_FRESH_MS, Math.min(MAX_SNAPSHOT_FRESH_MS, this.#size));
    if (this.#snapshot && performance.now() - this.#snapshot.readAt <= freshMs) return this.#snapshot.value;
    this.#nextSnapshot ??= this.#readWhenDue();
    return this.#nextSnapshot;
  }

  /** The members as of this call, for decisions that must not miss a node which has just come up. */
  async members(): Promise<Member[]> {
    const [now, records, drains] = await Promise.all([this.now(), this.#table.all(), this.#drains.all()]);
    const config = records.some(isOutdated) && (await this.#config());
    const newServices = config ? servicesBeyondProtocol1(config) : [];
    return records
      .map((record) => withDrain(memberOf(record, now), drains.get(record.id)))
      .map((member) => withUpgradeNeed(member, newServices))
      .sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  async siteOf(id: string): Promise<string | undefined> {
    return (await this.#table.get(id))?.site;
  }

  async setDrained(id: string, drained: boolean): Promise<void> {
    await (drained ? this.#drains.begin(id) : this.#drains.end(id));
    this.#snapshot = undefined;
  }

  /** Its drain stays, for a node that returns from a long repair. */
  async forget(id: string): Promise<void> {
    await this.#table.remove(id);
    this.#snapshot = undefined;
  }

  /** The table's clock, which all controllers share. */
  async now(): Promise<number> {
    try {
      const clock = await this.#table.clock(HEARTBEAT_EVERY_MS);
      this.#gracePeriod.advance(clock, performance.now());
      return clock;
    } catch (error) {
      this.#gracePeriod.restart();
      throw error;
    }
  }

  /** A full table gives up the node that has been down the longest. */
  async #makeRoom(id: string): Promise<void> {
    if ((await this.#table.size()) < MAX_NODES) return;
    const down = (await this.members()).filter(({ state }) => state === 'down');
    const [longest] = down.sort((a, b) => b.silentMs - a.silentMs);
    if (!longest)
      throw new Problem(409, `node "${id}": the controller already knows ${MAX_NODES} live nodes`);
    await this.forget(longest.id);
  }

  async #readWhenDue(): Promise<MemberSnapshot> {
    const waitMs = this.#nextReadingAt - performance.now();
    await (waitMs >= 1 ? sleep(waitMs) : undefined);
    const readAt = performance.now();
    this.#nextSnapshot = undefined;
    this.#nextReadingAt = readAt + Math.min(SNAPSHOT_FRESH_MS, this.#size * SNAPSHOT_SPACING_MS_PER_NODE);
    this.#snapshot = { readAt, value: this.#readSnapshot() };
    return this.#snapshot.value;
  }

  async #readSnapshot(): Promise<MemberSnapshot> {
    const members = await this.members();
    this.#size = members.length;
    // A resolver falls back on nodes that drain or are down, but never on one that it doesn't know.
    const fit = members.filter(({ needsUpgradeFor }) => !needsUpgradeFor);
    // Registrations that race can overshoot the limit, which no reader of the directory would accept.
    const document = stamped('', encodeJson({ nodes: fit.slice(0, MAX_NODES).map(directoryEntry) }));
    if (this.#directory?.stamp !== document.stamp) this.#directory = new PublishedDocument(document);
    return { members, directory: this.#directory };
  }
}

/** Field by field, since it runs for every node several times a second, and a spread takes ten times as long. */
function memberOf(record: NodeRecord, now: number): Member {
  const {
    id,
    site,
    url,
    addresses,
    publicUrl,
    httpsUrl,
    capacity,
    protocol,
    instance,
    configVersion,
    planVersion,
    purgeSeq,
  } = record;
  const silentMs = Math.max(0, now - record.seenAt);
  const state = silentMs >= NODE_TIMEOUT_MS ? 'down' : record.state;
  return {
    id,
    site,
    url,
    addresses,
    publicUrl,
    httpsUrl,
    capacity,
    protocol,
    instance,
    state,
    configVersion,
    planVersion,
    purgeSeq,
    silentMs,
    hasLeft: record.state === 'down',
  };
}

function withDrain(member: Member, drainedAt: number | undefined): Member {
  if (drainedAt === undefined) return member;
  return { ...draining(member), drained: true, drainedAt };
}

function withUpgradeNeed(member: Member, services: string[]): Member {
  return services.length > 0 && isOutdated(member)
    ? { ...draining(member), needsUpgradeFor: services }
    : member;
}

function draining<Node extends Heartbeat>(node: Node): Node {
  return node.state === 'up' ? { ...node, state: 'draining' } : node;
}

function directoryEntry({
  id,
  site,
  url,
  addresses,
  publicUrl,
  httpsUrl,
  capacity,
  state,
  drained,
  protocol,
}: Heartbeat): DirectoryNode {
  return { id, site, url, addresses, publicUrl, httpsUrl, capacity, state, drained, protocol };
}

const newsOf = (node: Heartbeat): string => JSON.stringify(directoryEntry(node));

/** An edge whose site has left the config drains. It may still have viewers, so it must still get purges. */
function withoutSite(heartbeat: Heartbeat, known: Member | undefined): Heartbeat {
  const { id, site, configVersion } = heartbeat;
  if (known?.site !== site || configVersion === 0) {
    throw new Problem('unknown-site', `node "${id}": there is no site "${site}" in the config`);
  }
  return draining(heartbeat);
}

/** Two processes can't share an address, so a new one at the old address is a restart. */
function checkClaim(owner: Member, { id, instance, url }: Heartbeat): void {
  if (owner.state === 'down' || owner.instance === instance || owner.url === url) return;
  throw new Problem('node-id-in-use', `node "${id}": the id is in use by the live edge at ${owner.url}`);
}
