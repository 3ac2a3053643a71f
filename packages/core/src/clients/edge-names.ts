// Where a viewer finds one edge over HTTPS.
import { hash } from 'node:crypto';
import type { DirectoryNode } from '../cluster/protocol.ts';
import type { Config } from '../config/config.ts';
import { isDnsName } from '../config/fields.ts';

/** Two hyphens keep these names apart from those that people choose. */
export const EDGE_LABEL_PREFIX = 'edge--';
const MAX_LABEL_LENGTH = 63;
const DIGEST_LENGTH = 20;
const MAX_STEM_LENGTH = MAX_LABEL_LENGTH - EDGE_LABEL_PREFIX.length - '--'.length - DIGEST_LENGTH;
/** It has no two hyphens in a row, so it never looks like an id with a digest. */
const PLAIN_ID = /^[a-z\d]+(?:-[a-z\d]+)*$/;

/**
 * Gives each edge a name of its own, one label below the zone, and never one that the config uses for something else.
 * There is none without a zone that has room for it. Edges and resolvers of different releases must agree on these.
 */
export function edgeNamer({ zone, services, resolver }: Config): (id: string) => string | undefined {
  if (!zone) return () => undefined;
  const taken = new Set([
    ...services.flatMap(({ hosts }) => hosts),
    ...resolver.nameservers.map(({ name }) => name),
    // A CAA or TXT record may stand beside an edge's addresses.
    ...resolver.records.filter(({ type }) => ['A', 'AAAA', 'CNAME'].includes(type)).map(({ name }) => name),
  ]);
  return (id) => {
    for (let attempt = 0; ; attempt++) {
      const name = `${labelOf(id, attempt)}.${zone}`;
      if (!taken.has(name)) return isDnsName(name) ? name : undefined;
    }
  };
}

/** Ids may differ in letter case or punctuation alone, and be as long as a whole label. */
function labelOf(id: string, attempt: number): string {
  const plain = EDGE_LABEL_PREFIX + id;
  if (attempt === 0 && PLAIN_ID.test(id) && plain.length <= MAX_LABEL_LENGTH) return plain;
  const stem = id.toLowerCase().replace(/[._]/g, '-').slice(0, MAX_STEM_LENGTH);
  return `${EDGE_LABEL_PREFIX}${stem}--${hash('sha256', `${attempt} ${id}`).slice(0, DIGEST_LENGTH)}`;
}

export const isHttpsUrl = (url: string): boolean => /^https:/i.test(url);

/** The nodes that a viewer can reach by HTTPS, each with the URL for that as its `publicUrl`. A name needs an address. */
export function overHttps<Node extends DirectoryNode>(nodes: readonly Node[]): Node[] {
  return nodes
    .map((node) =>
      node.httpsUrl && node.addresses.length > 0 ? { ...node, publicUrl: node.httpsUrl } : node,
    )
    .filter(({ publicUrl }) => isHttpsUrl(publicUrl));
}
