import type { Positions } from '../cluster/report.ts';
import type { Site } from '../config/config.ts';
import { contentId, serviceOfContent } from '../content.ts';
import type { ContentDemand } from '../demand/demand.ts';

/** A content that was fetched about once says too little about the future; it is left to its home. */
export const MIN_POPULARITY = 1.5;

/**
 * All that planning needs of the demand: its sums, and a row for each content. The rows lie in columns of numbers, which
 * take a fraction of the memory of the contents' objects, and are quick to walk.
 */
export class DemandTotals {
  readonly ids: number[] = [];
  readonly services: string[] = [];
  readonly sizes: number[] = [];
  /** Delivered. */
  readonly bytes: number[] = [];
  readonly positions: (Positions | undefined)[] = [];

  readonly requests: number = 0;
  readonly unforeseenBytes: number = 0;
  /** The size of the contents that are too rare for a tag. */
  readonly rareBytesByService = new Map<string, number>();

  readonly #nodes = new Map<string, NodeTotal>();
  /** The nodes that delivered each content, and their bytes, one row after the other. Only regions need them. */
  readonly #cells: { nodes: NodeTotal[]; bytes: number[]; rowEnds: number[] } | undefined;

  /** `sites` are those of the config that will be planned for. */
  constructor(contents: Iterable<ContentDemand>, sites: readonly Pick<Site, 'region'>[] = []) {
    if (sites.some(({ region }) => region !== undefined)) this.#cells = { nodes: [], bytes: [], rowEnds: [] };
    // The contents of a service share one string.
    const services = new Map<string, string>();
    for (const { content, size, requests, bytesByNode, unforeseenBytes = 0, positions } of contents) {
      const name = serviceOfContent(content);
      if (!services.has(name)) services.set(name, name);
      const service = services.get(name) ?? name;
      const bytes = this.#addCells(bytesByNode);
      this.ids.push(contentId(content));
      this.services.push(service);
      this.sizes.push(size);
      this.bytes.push(bytes);
      this.positions.push(positions);
      this.requests += requests;
      this.unforeseenBytes += unforeseenBytes;
      if (bytes < MIN_POPULARITY * size)
        this.rareBytesByService.set(service, (this.rareBytesByService.get(service) ?? 0) + size);
    }
  }

  bytesAt(node: string): number {
    return this.#nodes.get(node)?.bytes ?? 0;
  }

  /** Visits each node that delivered the content of a row. */
  eachNodeOf(row: number, visit: (node: string, bytes: number) => void): void {
    if (!this.#cells) throw new Error('the demand was summed for sites without regions');
    const { nodes, bytes, rowEnds } = this.#cells;
    for (let cell = rowEnds[row - 1] ?? 0; cell < (rowEnds[row] as number); cell++)
      visit((nodes[cell] as NodeTotal).id, bytes[cell] as number);
  }

  /** Returns their sum. */
  #addCells(bytesByNode: ContentDemand['bytesByNode']): number {
    let total = 0;
    for (const id of Object.keys(bytesByNode)) {
      const bytes = bytesByNode[id] as number;
      const node = this.#nodes.get(id) ?? this.#addNode(id);
      node.bytes += bytes;
      total += bytes;
      this.#cells?.nodes.push(node);
      this.#cells?.bytes.push(bytes);
    }
    this.#cells?.rowEnds.push(this.#cells.nodes.length);
    return total;
  }

  #addNode(id: string): NodeTotal {
    const node = { id, bytes: 0 };
    this.#nodes.set(id, node);
    return node;
  }
}

interface NodeTotal {
  readonly id: string;
  bytes: number;
}
