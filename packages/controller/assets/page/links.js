// Links, colored by the load that the plan expects in their busier direction.
import { legend, svg } from './elements.js';
import { percent, quantity } from './format.js';

/** Each band is its lower bound, its class and its name in the legend. */
const UTILIZATION = [
  [0, 'roomy', 'Under 50% of capacity'],
  [0.5, 'busy', '50–80%'],
  [0.8, 'full', 'Over 80%'],
];
const SHARE = [
  [0, 'light', 'Under 2% of delivered bytes'],
  [0.02, 'medium', '2–10%'],
  [0.1, 'heavy', 'Over 10%'],
];

/** `rate` is the bits a second that viewers get, if that is known. */
function measure({ load, capacity }, rate) {
  return capacity && rate
    ? { scale: UTILIZATION, value: (load * rate) / capacity }
    : { scale: SHARE, value: load };
}

export function drawLink(link, places, rate) {
  const { between, cost, load, capacity } = link;
  const [a, b] = between.map((id) => places.get(id));
  const { scale, value } = measure(link, rate);
  const [, band] = scale.findLast(([least]) => value >= least);
  const used = scale === UTILIZATION ? `${percent(value)} of ` : '';
  const facts = [
    `cost ${cost}`,
    `${percent(load)} of delivered bytes`,
    capacity && used + quantity(capacity, 'bit/s'),
  ];
  const title = svg('title', {}, `${a.id} – ${b.id}: ${facts.filter(Boolean).join(', ')}`);
  return svg('line', { class: `link ${band}`, x1: a.x, y1: a.y, x2: b.x, y2: b.y }, title);
}

export function linkLegends(links, rate) {
  return [UTILIZATION, SHARE]
    .filter((scale) => links.some((link) => measure(link, rate).scale === scale))
    .map((scale) => legend(...scale.map(([, band, name]) => [`link ${band}`, name])));
}
