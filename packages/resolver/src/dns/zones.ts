import {
  type Config,
  type ConfigRecord,
  certificateNames,
  type DirectoryNode,
  durationMs,
  EDGE_LABEL_PREFIX,
  edgeNamer,
  isAddress,
  parseAddress,
  patternsFor,
  type VersionedConfig,
  withoutWildcard,
} from '@colorcdn/core';
import { ChallengeRecords } from './challenge-records.ts';
import { MAX_NAME_LENGTH, TYPE } from './protocol.ts';
import { addressRecord, type DnsRecord, encodeValue, nsRecord, soaRecord } from './records.ts';

const NAMESERVER_TTL = 3600;

type Nameserver = Config['resolver']['nameservers'][number];

/** A CNAME record, and the name that it points at. */
export interface Alias {
  record: DnsRecord;
  target: string;
}

/** What the resolver knows of a name that it has authority over. */
export interface NameEntry {
  authority: { apex: string; soa: DnsRecord };
  exists: boolean;
  /** A service's host: its addresses are those of the edges chosen for the client. */
  isHost: boolean;
  /** It is or may be an edge's name, whose addresses are not known yet. */
  isPending?: boolean;
  /** The records that are the same for every client. */
  records: DnsRecord[];
  alias?: Alias;
}

/** The config's zone, and a zone of its own for each host outside it, so that such a host can be delegated. */
export class Zones {
  /** In seconds. */
  readonly ttl: number;
  /** Nameservers that only these zones could give an address for, and don't. */
  readonly lameNameservers: string[] = [];
  readonly challenges: ChallengeRecords;
  readonly #config: Config;
  readonly #serial: number;
  readonly #ownAddresses: string[];
  readonly #hosts: Set<string>;
  readonly #entries = new Map<string, NameEntry>();
  readonly #nameOfEdge: (id: string) => string | undefined;
  #edgeAddresses = new Map<string, string[]>();

  /** `ownAddresses` are those of the nameserver that is made up when the config names none. */
  constructor({ config, version }: VersionedConfig, ownAddresses: string[]) {
    this.ttl = secondsIn(config.resolver.ttl);
    this.#config = config;
    this.#serial = version;
    this.#ownAddresses = ownAddresses;
    this.#nameOfEdge = edgeNamer(config);
    this.#hosts = new Set(config.services.flatMap((service) => service.hosts));
    const names = [...this.#hosts].filter((host) => host !== '*' && !isAddress(host)).map(withoutWildcard);
    const owners = config.resolver.records.map(({ name }) => name);
    const apexes = this.#addApexes([...names, ...owners, ...certificateNames(config).map(withoutWildcard)]);
    for (const name of names) this.#add(name);
    const nameservers = apexes.flatMap((apex) => this.#nameserversOf(apex));
    for (const nameserver of new Map(nameservers.map((one) => [one.name, one])).values()) {
      if (!this.#hosts.has(nameserver.name)) this.#addNameserver(nameserver);
    }
    for (const record of config.resolver.records) this.#addRecord(record);
    this.challenges = new ChallengeRecords(config, (name) => this.#add(name));
  }

  /** An edge has its name whatever its health: players that were sent there keep using it. */
  setEdges(edges: readonly DirectoryNode[]): void {
    this.#edgeAddresses = new Map();
    for (const { id, addresses } of edges) {
      const name = this.#nameOfEdge(id);
      if (name) this.#edgeAddresses.set(name, addresses);
    }
  }

  /** Returns nothing for a name outside every zone. */
  find(name: string): NameEntry | undefined {
    const entry = this.findListed(name);
    if (entry) return entry;
    // "*" without a zone: whatever name was delegated here is a host.
    return name && !this.#config.zone && this.#hosts.has('*') ? this.#apexEntry(name) : undefined;
  }

  /** Only in the zones that the config names. That is for a CNAME's target, which may be anybody's. */
  findListed(name: string): NameEntry | undefined {
    const entry = this.#findInConfig(name);
    return entry && name.startsWith(EDGE_LABEL_PREFIX) ? this.#withEdge(name, entry) : entry;
  }

  #withEdge(name: string, entry: NameEntry): NameEntry {
    const addresses = this.#edgeAddresses.get(name);
    if (!addresses) {
      const mayAppear = this.#edgeAddresses.size === 0 && parentOf(name) === this.#config.zone;
      return mayAppear && !entry.exists ? { ...entry, exists: true, isPending: true } : entry;
    }
    const own = [...new Set(addresses)].map((address) => addressRecord(parseAddress(address), this.ttl));
    const records = [...own, ...entry.records];
    return { authority: entry.authority, exists: true, isHost: false, isPending: own.length === 0, records };
  }

  #findInConfig(name: string): NameEntry | undefined {
    const entry = this.#entries.get(name);
    if (entry) return entry;
    const above = this.#closestAbove(name);
    return above && this.#entryBelow(above, name);
  }

  #addApexes(names: string[]): string[] {
    const { zone } = this.#config;
    const apexes: string[] = [];
    // Parents first, so that a host below another joins that one's zone.
    for (const name of [...new Set(zone ? [...names, zone] : names)].sort((a, b) => a.length - b.length)) {
      const above = this.#closestAbove(name);
      if (above && name !== zone) continue;
      if (above) this.#add(name);
      this.#entries.set(name, this.#apexEntry(name));
      apexes.push(name);
    }
    return apexes;
  }

  #addNameserver({ name, addresses }: Nameserver): void {
    if (!this.#closestAbove(name) && !this.#entries.has(name)) return;
    const isGiven = this.#config.resolver.records.some(
      (record) => record.name === name && isAddressing(record),
    );
    if (addresses.length === 0 && !isGiven) this.lameNameservers.push(name);
    const entry = this.#add(name);
    entry.isHost = false;
    entry.records.push(...addresses.map((address) => addressRecord(parseAddress(address), NAMESERVER_TTL)));
  }

  #addRecord(record: ConfigRecord): void {
    const entry = this.#add(record.name);
    const [type, data] = [TYPE[record.type], encodeValue(record)];
    if (isAddressing(record)) entry.isHost = false;
    if (record.type === 'CNAME') {
      entry.alias = { record: { type, ttl: secondsIn(record.ttl), data }, target: record.value };
      // It stands alone, even at a name that was made an apex for its sake (RFC 1034, 3.6.2).
      entry.records = [entry.alias.record];
      return;
    }
    const set = entry.records.filter((other) => other.type === type);
    // A set has one TTL, and no record twice (RFC 2181, 5).
    const ttl = Math.min(secondsIn(record.ttl), set[0]?.ttl ?? Number.POSITIVE_INFINITY);
    for (const other of set) other.ttl = ttl;
    if (set.every((other) => Buffer.compare(other.data, data) !== 0)) entry.records.push({ type, ttl, data });
  }

  /** Adds the names between it and its apex too: NXDOMAIN would deny everything below them (RFC 8020). */
  #add(name: string): NameEntry {
    const entry = this.#entries.get(name) ?? {
      ...this.#entryBelow(this.#add(parentOf(name)), name),
      exists: true,
    };
    this.#entries.set(name, entry);
    return entry;
  }

  #closestAbove(name: string): NameEntry | undefined {
    for (let above = parentOf(name); above; above = parentOf(above)) {
      const entry = this.#entries.get(above);
      if (entry) return entry;
    }
    return undefined;
  }

  #entryBelow({ authority }: NameEntry, name: string): NameEntry {
    const isHost = this.#isHost(name);
    return { authority, exists: isHost, isHost, records: [] };
  }

  #isHost(name: string): boolean {
    for (const pattern of patternsFor(name)) if (this.#hosts.has(pattern)) return true;
    return false;
  }

  #apexEntry(apex: string): NameEntry {
    const names = [...new Set(this.#nameserversOf(apex).map(({ name }) => name))];
    const mailbox = childOf(this.#config.zone ?? apex, 'hostmaster');
    const soa = soaRecord(names[0] ?? apex, mailbox, this.#serial, this.ttl);
    const records = [soa, ...names.map((name) => nsRecord(name, NAMESERVER_TTL))];
    return { authority: { apex, soa }, exists: true, isHost: this.#isHost(apex), records };
  }

  #nameserversOf(apex: string): Nameserver[] {
    const { zone, resolver } = this.#config;
    if (resolver.nameservers.length > 0) return resolver.nameservers;
    return [{ name: childOf(zone ?? apex, 'ns'), addresses: this.#ownAddresses }];
  }
}

const secondsIn = (duration: string): number => Math.floor(durationMs(duration) / 1000);

const isAddressing = ({ type }: ConfigRecord): boolean => type === 'A' || type === 'AAAA' || type === 'CNAME';

function parentOf(name: string): string {
  const dot = name.indexOf('.');
  return dot < 0 ? '' : name.slice(dot + 1);
}

/** A name with no room for another label stands in for its child. */
function childOf(name: string, label: string): string {
  return label.length + 1 + name.length <= MAX_NAME_LENGTH ? `${label}.${name}` : name;
}
