import { type HealthReport, type Heartbeat, MAX_NODES } from '@colorcdn/core';
import { UnavailableError } from '../store/store.ts';
import { MAX_STRANGERS, type UnsavedHealth } from './recent.ts';

/** Reports and their rows, together. */
const MAX_WAITING = 50 * MAX_NODES;
/** While the store takes no writes, what is past must not pass for news. */
const MAX_AGE_MS = 30_000;

const sizeOf = ({ outcomes }: HealthReport): number => 1 + outcomes.length;

/** What this controller has heard since it last stored the status. */
export class Inbox {
  readonly #reports = new Set<HealthReport>();
  readonly #refusedNodes = new Set<string>();
  readonly #strangers = new Set<string>();
  #size = 0;
  #emptiedAt = performance.now();
  /** The URL of each known node, by its id. */
  #urls = new Map<string, string>();

  add(report: HealthReport): void {
    if (this.#size + sizeOf(report) > MAX_WAITING)
      throw new UnavailableError('earlier health reports are still being stored');
    this.#size += sizeOf(report);
    this.#reports.add(report);
  }

  knowNodes(nodes: Heartbeat[]): void {
    this.#urls = new Map(nodes.map(({ id, url }) => [id, url]));
  }

  /** A caller's cluster token was refused. What it `claims` is only compared with the known nodes. */
  noteRefusal(address: string, claims: Pick<Heartbeat, 'id' | 'url'> | undefined): void {
    if (claims && this.#urls.get(claims.id) === claims.url) this.#refusedNodes.add(claims.id);
    else if (this.#strangers.size < MAX_STRANGERS) this.#strangers.add(address);
  }

  peek(): UnsavedHealth {
    const news = {
      reports: [...this.#reports],
      refusedNodes: [...this.#refusedNodes],
      strangers: [...this.#strangers],
    };
    if (performance.now() - this.#emptiedAt > MAX_AGE_MS) this.remove(news);
    return news;
  }

  /** Takes what `peek` gave, once that is stored. */
  remove({ reports, refusedNodes, strangers }: UnsavedHealth): void {
    this.#emptiedAt = performance.now();
    for (const report of reports) if (this.#reports.delete(report)) this.#size -= sizeOf(report);
    for (const id of refusedNodes) this.#refusedNodes.delete(id);
    for (const address of strangers) this.#strangers.delete(address);
  }
}
