// Algorithm 1 of Nakajima, "Color-based cooperative caching" (2017). Nodes take their turn by falling degree.
// Each takes, of the colors that no neighbor has, the one whose nearest node is farthest away.
// Each tier has a block of colors to itself.
import type { Network } from '../topology/network.ts';
import { type Plan, type PlanNode, taggedContents } from './plan.ts';
import type { Tiers } from './tiers.ts';

type UncoloredNode = Omit<PlanNode, 'color'>;

interface ColoredNode {
  site: number;
  color: number;
}

/** `colors` is the number for each tier. */
export function colorNodes(
  network: Network,
  nodes: readonly UncoloredNode[],
  { colors, tiers }: { colors: number; tiers: Tiers },
  previous: Plan | undefined,
): PlanNode[] {
  const kept = keptNodes(previous, colors * tiers.count);
  const turns = nodes.map(({ id, site, capacity }) => {
    const before = kept.get(id);
    const stays = before?.site === site && Math.floor(before.color / colors) === tiers.of(site);
    const node = { id, site, color: stays ? before.color : -1, capacity };
    const index = network.indexOf(site);
    return { node, site: index, degree: network.neighbors(index).length };
  });
  const coloredNodes = turns.flatMap(({ node: { color }, site }) => (color < 0 ? [] : { site, color }));
  for (const { node, site } of turns.toSorted((a, b) => b.degree - a.degree)) {
    if (node.color >= 0) continue;
    node.color = bestColor(network, site, coloredNodes, colors, colors * tiers.of(node.site));
    coloredNodes.push({ site, color: node.color });
  }
  return turns.map(({ node }) => node);
}

/** A changed color empties a cache, so colors stay once a plan has put them to use. */
function keptNodes(previous: Plan | undefined, colors: number): Map<string, PlanNode> {
  const inUse = previous?.colors === colors && taggedContents(previous) > 0;
  return new Map(inUse ? previous.nodes.map((node) => [node.id, node]) : []);
}

function bestColor(
  network: Network,
  site: number,
  coloredNodes: readonly ColoredNode[],
  colors: number,
  first: number,
): number {
  const neighbors = new Set([site, ...network.neighbors(site)]);
  const options = Array.from({ length: colors }, (_, at) => ({
    color: first + at,
    nearest: Number.MAX_VALUE,
    coloredNodes: 0,
    nextDoor: false,
  }));
  for (const coloredNode of coloredNodes) {
    const option = options[coloredNode.color - first];
    if (!option) continue;
    option.nearest = Math.min(option.nearest, network.cost(site, coloredNode.site));
    option.nextDoor ||= neighbors.has(coloredNode.site);
    option.coloredNodes++;
  }
  const free = options.filter((option) => !option.nextDoor);
  const [best] = (free.length > 0 ? free : options).sort(
    (a, b) => b.nearest - a.nearest || a.coloredNodes - b.coloredNodes,
  );
  return best?.color ?? first;
}
