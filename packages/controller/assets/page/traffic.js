import { chart, linearAxis, timeAxis } from './chart.js';
import { empty, figures, legend, svg } from './elements.js';
import { clock, dayAndTime, number, percent, quantity } from './format.js';

const DAY_MS = 24 * 3600_000;
const RECENT_MS = 5 * 60_000;

const bitRate = (bytes, { from, to }) => (8000 * bytes) / (to - from);
const delivered = (period) => bitRate(period.bytes, period);
const fromOrigins = (period) => bitRate(period.originBytes, period);

/** The bits a second that viewers got in the newest period, unless that is long past. */
export function currentRate({ periods: [newest] }) {
  return newest && newest.to > Date.now() - RECENT_MS ? delivered(newest) : undefined;
}

export function drawTraffic({ periods: all }, { width, minutes }) {
  const now = Math.max(Date.now(), all[0]?.to ?? 0);
  const since = now - minutes * 60_000;
  const periods = all.filter(({ to }) => to > since).reverse();
  const sum = (counter) => periods.reduce((total, period) => total + period[counter], 0);
  if (sum('bytes') === 0) return [empty('No edge has delivered anything in this time.')];

  const start = Math.max(since, periods[0].from);
  const across = timeAxis(start, now, now - start > DAY_MS / 2 ? dayAndTime : clock);
  const steps = (read) => [
    [start, 0],
    ...periods.flatMap((period) =>
      [Math.max(start, period.from), period.to].map((time) => [time, read(period)]),
    ),
    [periods.at(-1).to, 0],
  ];
  const areas = (name, height, up, layers) =>
    chart({ name, width, height, across, up }, ({ line }) =>
      Object.entries(layers).map(([kind, read]) =>
        svg('polygon', { class: kind, points: line(steps(read)) }),
      ),
    );
  const peak = (...reads) => Math.max(...reads.flatMap((read) => periods.map(read)));
  const hops = (period) => period.hops;
  const saved = Math.max(0, sum('bytes') - sum('originBytes'));

  return [
    figures(
      [percent(saved / sum('bytes')), 'of origin traffic saved'],
      [quantity(saved, 'B'), `of ${quantity(sum('bytes'), 'B')} delivered`],
      [number(sum('hopBytes') / sum('bytes')), 'hops per byte'],
      [
        percent((sum('coloredHits') + sum('recencyHits')) / (sum('requests') || 1)),
        "hits at the viewer's edge",
      ],
    ),
    areas(
      'Traffic over time',
      250,
      linearAxis(peak(delivered, fromOrigins), (rate) => quantity(rate, 'bit/s')),
      {
        saved: delivered,
        origin: fromOrigins,
      },
    ),
    areas(
      'Hops over time',
      120,
      linearAxis(peak(hops), (value) => `${number(value)} hops`, 2),
      { hops },
    ),
    legend(['saved', 'From caches'], ['origin', 'From origins'], ['hops', 'Link cost per byte']),
  ];
}
