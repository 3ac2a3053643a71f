import { layOutNetwork, type NetworkLayout, paintOf } from '@colorcdn/core';
import type { Topology } from '../inputs.ts';
import { legend } from './chart.ts';
import { percent } from './format.ts';
import { OVERHANG, placeLabels } from './labels.ts';
import { type NamedLoad, nameOf } from './link-loads.ts';
import { html, type Markup } from './markup.ts';

interface ColoredNetwork {
  topology: Topology;
  origins: readonly string[];
  /** By site id. Empty for a scheme without colors. */
  colors: ReadonlyMap<string, number>;
  loads: readonly NamedLoad[];
}

type Site = Topology['sites'][number];

const WIDTH = 1060;
const HEIGHT = { least: 300, most: 900, perSite: 20 };
/** An id this short is written in a dot this large. */
const INSCRIBED = { letters: 3, radius: 8 };
const MAX_NAMES = 60;

export function networkFigure(network: ColoredNetwork): Markup {
  const { topology, colors } = network;
  const height = Math.min(HEIGHT.most, HEIGHT.least + HEIGHT.perSite * topology.sites.length);
  const layout = layOutNetwork(topology, { width: WIDTH, height });
  const [outerWidth, outerHeight] = [layout.width + 2 * OVERHANG, layout.height + 2 * OVERHANG];
  const inUse = [...new Set(colors.values())].sort((a, b) => a - b);
  return html`
    <svg viewBox="${-OVERHANG} ${-OVERHANG} ${outerWidth} ${outerHeight}" style="max-width:${outerWidth}px"
      role="img" aria-label="The network">
      ${drawLinks(network, layout)}
      ${topology.sites.map((site) => drawSite(site, network, layout))}
      ${drawNames(network, layout)}
    </svg>
    ${legend(inUse.map((color) => ({ name: `color ${color}`, paint: paintOf(color) })))}`;
}

function drawLinks({ loads }: ColoredNetwork, { points, radius }: NetworkLayout): Markup[] {
  const busiest = loads.reduce((most, { share }) => Math.max(most, share), 0);
  return loads.map(({ between, name, share }) => {
    const [from, to] = between.map((site) => points.get(site));
    const width = 1 + (share && (share / busiest) * Math.max(4, 0.7 * radius));
    return html`<path class="link ${share === 0 && 'idle'}" d="M${from?.x} ${from?.y}L${to?.x} ${to?.y}"
      stroke-width="${width}"><title>${name}: ${percent(share)} of the delivered bytes</title></path>`;
  });
}

function drawSite(
  site: Site,
  { colors, origins }: ColoredNetwork,
  { points, radius }: NetworkLayout,
): Markup {
  const point = points.get(site.id);
  const color = colors.get(site.id);
  const isOrigin = origins.includes(site.id);
  const fontSize = radius * (site.id.length > 2 ? 0.8 : 0.95);
  return html`<g class="site" transform="translate(${point?.x} ${point?.y})">
    <title>${nameOf(site)}${color !== undefined && `, color ${color}`}${isOrigin && ', origin'}</title>
    <circle r="${radius}" fill="${color === undefined ? '#667285' : paintOf(color)}" stroke-width="${radius / 8}"/>
    ${isOrigin && html`<circle class="origin" r="${radius + 3}"/>`}
    ${isInscribed(site, radius) && html`<text y="${0.36 * fontSize}" style="font-size:${fontSize}px">${site.id}</text>`}
  </g>`;
}

/** The origins' names come first, and then those of the busiest sites. */
function drawNames({ topology, origins, loads }: ColoredNetwork, layout: NetworkLayout): Markup[] {
  const weights = new Map<string, number>(origins.map((site) => [site, Number.MAX_SAFE_INTEGER]));
  for (const { between, share } of loads) {
    for (const site of between) weights.set(site, (weights.get(site) ?? 0) + share);
  }
  const names = topology.sites
    .map((site) => ({ id: site.id, name: site.label || (isInscribed(site, layout.radius) ? '' : site.id) }))
    .filter(({ name }) => name)
    .sort((a, b) => (weights.get(b.id) ?? 0) - (weights.get(a.id) ?? 0));
  return placeLabels(names, layout)
    .slice(0, MAX_NAMES)
    .map(({ text, x, y }) => html`<text class="name" x="${x}" y="${y + 4}">${text}</text>`);
}

function isInscribed({ id }: Site, radius: number): boolean {
  return id.length <= INSCRIBED.letters && radius >= INSCRIBED.radius;
}
