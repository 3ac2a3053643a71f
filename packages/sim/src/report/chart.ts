import { html, type Markup } from './markup.ts';

interface Axis {
  title: string;
  /** Rising. The first and the last are the axis's ends. */
  ticks: number[];
  logarithmic?: boolean;
  /** On the horizontal axis, where a shaded stretch from its start ends. */
  shadedTo?: number | undefined;
  format(value: number): string;
}

export interface Series {
  name: string;
  paint: string;
  look: 'dots' | 'line' | 'bold';
  points: readonly (readonly [x: number, y: number, label?: string])[];
}

const SIZE = { width: 520, height: 320 };
const PLOT = { left: 62, right: 500, top: 12, bottom: 272 };
const MOST_TICKS = 5;

/** Round steps that cover the range. */
export function evenTicks(low: number, high: number): number[] {
  const rough = (high - low || 1) / MOST_TICKS;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  const count = Math.max(1, Math.ceil(high / step) - first);
  return Array.from({ length: count + 1 }, (_, at) => (first + at) * step);
}

/** Powers of ten that cover the range. */
export function powerTicks(low: number, high: number): number[] {
  const first = Math.floor(Math.log10(low));
  const count = Math.max(1, Math.ceil(Math.log10(high)) - first);
  return Array.from({ length: count + 1 }, (_, at) => 10 ** (first + at));
}

export function chart(x: Axis, y: Axis, series: readonly Series[]): Markup {
  const [toX, toY] = [scale(x, PLOT.left, PLOT.right), scale(y, PLOT.bottom, PLOT.top)];
  const draw = ({ name, paint, look, points }: Series) => {
    // A dot is a line of no length with round ends.
    const asDots = look === 'dots' || points.length === 1;
    const steps = points.map(([a, b], at) =>
      asDots ? html`M${toX(a)} ${toY(b)}h0` : html`${at === 0 ? 'M' : 'L'}${toX(a)} ${toY(b)}`,
    );
    return html`<path class="series ${asDots ? 'dots' : look}" stroke="${paint}" d="${steps}"><title>${name}</title></path>`;
  };
  const mark = ([a, b, label]: Series['points'][number], paint: string) =>
    label !== undefined &&
    html`<circle fill="${paint}" cx="${toX(a)}" cy="${toY(b)}" r="4"/><text class="name" x="${toX(a)}" y="${toY(b) + 17}">${label}</text>`;
  return html`
    <svg class="chart" viewBox="0 0 ${SIZE.width} ${SIZE.height}" role="img" aria-label="${y.title} by ${x.title}">
      ${x.shadedTo !== undefined && html`<path class="shade" d="M${PLOT.left} ${PLOT.top}H${toX(x.shadedTo)}V${PLOT.bottom}H${PLOT.left}"/>`}
      ${y.ticks.map(
        (tick) => html`<path class="grid" d="M${PLOT.left} ${toY(tick)}H${PLOT.right}"/>
          <text x="${PLOT.left - 8}" y="${toY(tick) + 4}" text-anchor="end">${y.format(tick)}</text>`,
      )}
      ${x.ticks.map((tick) => html`<text x="${toX(tick)}" y="${PLOT.bottom + 20}">${x.format(tick)}</text>`)}
      <text x="${(PLOT.left + PLOT.right) / 2}" y="${SIZE.height - 6}">${x.title}</text>
      <text transform="translate(8 ${(PLOT.top + PLOT.bottom) / 2}) rotate(-90)">${y.title}</text>
      ${series.map(draw)}
      ${series.flatMap(({ points, paint }) => points.map((point) => mark(point, paint)))}
    </svg>
    ${legend(series)}`;
}

export function legend(entries: readonly { name: string; paint: string }[]): Markup {
  const items = entries.map(({ name, paint }) => html`<li><i style="background:${paint}"></i>${name}</li>`);
  return html`<ul class="legend">${items}</ul>`;
}

function scale({ ticks, logarithmic }: Axis, from: number, to: number): (value: number) => number {
  const warp = logarithmic ? Math.log : Number;
  const [low, high] = [warp(ticks[0] ?? 0), warp(ticks.at(-1) ?? 1)];
  return (value) => from + ((warp(value) - low) / (high - low)) * (to - from);
}
