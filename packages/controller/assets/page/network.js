import { empty, figures, html, legend, painted, svg } from './elements.js';
import { count } from './format.js';
import { drawLink, linkLegends } from './links.js';

const MAX_NAMED_NODES = 12;
/** A larger network takes the page's whole width. */
const MANY_SITES = 40;
const LABEL = { height: 14, perLetter: 6.8 };
/** Room for the names of the outermost sites. */
const PADDING = { x: 44, y: 6 };
const MIN_WIDTH = 480;

export function drawNetwork({ width, height, radius, sites, links, nodes }, { rate }) {
  const places = new Map(sites.map((site) => [site.id, { ...site, nodes: [] }]));
  for (const node of nodes) places.get(node.site)?.nodes.push(node);
  const unwell = nodes.filter(({ state }) => state !== 'up');
  const full = Math.max(MIN_WIDTH, width + 2 * PADDING.x);
  const box = { x: (width - full) / 2, y: -PADDING.y, width: full, height: height + 2 * PADDING.y };
  return [
    figures(
      [`${nodes.length - unwell.length} of ${nodes.length}`, 'edges up'],
      [sites.length, sites.length === 1 ? 'site' : 'sites'],
      [new Set(nodes.flatMap(({ color }) => color ?? [])).size, 'colors in use'],
    ),
    nodes.length === 0 && empty('No edge has joined yet. Start one with "colorcdn edge".'),
    unwell.length > 0 && listUnwell(unwell),
    svg(
      'svg',
      {
        class: sites.length > MANY_SITES ? 'map large' : 'map',
        viewBox: Object.values(box).join(' '),
        role: 'img',
        'aria-label': 'Sites and links',
      },
      links.map((link) => drawLink(link, places, rate)),
      [...places.values()].map((site) => drawSite(site, radius)),
      drawNames([...places.values()], radius, box),
    ),
    legend(
      ['ring draining', 'Draining'],
      ['ring down', 'Down'],
      ['ring vacant', 'No edge'],
      ['frame', 'Origin'],
    ),
    ...linkLegends(links, rate),
  ];
}

function listUnwell(nodes) {
  const named = nodes.toSorted((a, b) => a.state.localeCompare(b.state)).slice(0, MAX_NAMED_NODES);
  return html(
    'p',
    { class: 'unwell' },
    named.map(({ id, state }) => html('span', { class: `badge ${state}` }, `${id} is ${state}`)),
    nodes.length > named.length && `and ${nodes.length - named.length} more`,
  );
}

const worstState = (nodes) =>
  ['down', 'draining'].find((state) => nodes.some((node) => node.state === state));

/** A pie with a wedge for each node, ringed if one of them is not up. */
function drawSite({ id, x, y, hasOrigin, nodes }, radius) {
  const trouble = worstState(nodes);
  const reach = 1.2 * radius + 2;
  const lines = nodes.map((node) => `${node.id}: ${node.state}, color ${node.color ?? 'none yet'}`);
  return svg(
    'g',
    { class: 'site', transform: `translate(${x} ${y})` },
    svg('title', {}, [`${id}: ${count(nodes.length, 'edge')}`, ...lines].join('\n')),
    hasOrigin &&
      svg('rect', { class: 'frame', x: -reach, y: -reach, width: 2 * reach, height: 2 * reach, rx: 4 }),
    svg('circle', { class: nodes.length > 0 ? 'ground' : 'ring vacant', r: radius }),
    nodes.map((node, at) => painted(drawWedge(at, nodes.length, radius, `node ${node.state}`), node.paint)),
    trouble && svg('circle', { class: `ring ${trouble}`, r: radius + 2 }),
  );
}

function drawWedge(at, wedges, r, kind) {
  if (wedges === 1) return svg('circle', { class: kind, r });
  const [from, to] = [at, at + 1]
    .map((edge) => (2 * Math.PI * edge) / wedges)
    .map((angle) => `${r * Math.sin(angle)} ${-r * Math.cos(angle)}`);
  return svg('path', { class: kind, d: `M0 0 L${from} A${r} ${r} 0 0 1 ${to} Z` });
}

const overlap = (a, b) =>
  a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

/** Names as many sites as there is room for, those in trouble first. The others have their tooltips. */
function drawNames(sites, radius, box) {
  const gap = 1.2 * radius + 4;
  const taken = sites.map(({ x, y }) => ({
    x: x - radius,
    y: y - radius,
    width: 2 * radius,
    height: 2 * radius,
  }));
  const urgency = ({ nodes, hasOrigin }) => (worstState(nodes) ? 2 : Number(hasOrigin));
  return sites
    .toSorted((a, b) => urgency(b) - urgency(a))
    .map(({ id, x, y }) => {
      const [width, height] = [id.length * LABEL.perLetter + 4, LABEL.height];
      const spot = [
        { x: x - width / 2, y: y + gap, width, height },
        { x: x - width / 2, y: y - gap - height, width, height },
        { x: x + gap, y: y - height / 2, width, height },
        { x: x - gap - width, y: y - height / 2, width, height },
      ]
        .filter((each) => each.x >= box.x && each.x + width <= box.x + box.width)
        .find((each) => !taken.some((other) => overlap(each, other)));
      if (!spot) return undefined;
      taken.push(spot);
      return svg('text', { class: 'name', x: spot.x + width / 2, y: spot.y + height - 3 }, id);
    });
}
