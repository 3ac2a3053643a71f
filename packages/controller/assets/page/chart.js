import { svg } from './elements.js';

const MARGIN = { top: 18, right: 26, bottom: 22, left: 68 };

/** From 0 to a round number at or above `most`. */
export function linearAxis(most, label, steps = 4) {
  const least = (most || 1) / steps;
  const unit = 10 ** Math.floor(Math.log10(least));
  const step = unit * [1, 2, 5, 10].find((factor) => unit * factor >= least);
  const ticks = Array.from({ length: Math.ceil((most || 1) / step) + 1 }, (_, at) => at * step);
  return { share: (value) => value / ticks.at(-1), ticks, label };
}

export function logAxis(least, most, label) {
  const [low, high] = [Math.log10(least), Math.log10(Math.max(most, 2 * least))];
  const share = (value) => (Math.log10(value) - low) / (high - low);
  const decades = Array.from({ length: Math.ceil(high - low) + 1 }, (_, at) => 10 ** (Math.floor(low) + at));
  const ticks = decades.flatMap((decade) => (high - low > 3 ? [decade] : [decade, 2 * decade, 5 * decade]));
  return { share, ticks: ticks.filter((tick) => share(tick) >= 0 && share(tick) <= 1), label };
}

export function timeAxis(from, to, label) {
  const ticks = [0, 0.5, 1].map((part) => from + part * (to - from));
  return { share: (time) => (time - from) / (to - from), ticks, label };
}

/** `draw` gets the functions from values to pixels, and returns the marks. */
export function chart({ name, width, height, across, up }, draw) {
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const x = (value) => left + across.share(value) * (right - left);
  const y = (value) => bottom - up.share(value) * (bottom - top);
  const line = (points) => points.map(([a, b]) => `${x(a).toFixed(1)},${y(b).toFixed(1)}`).join(' ');
  return svg(
    'svg',
    { viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': name },
    up.ticks.map((tick) => [
      svg('line', { class: 'grid', x1: left, x2: right, y1: y(tick), y2: y(tick) }),
      svg('text', { x: left - 8, y: y(tick) + 4, 'text-anchor': 'end' }, up.label(tick)),
    ]),
    across.ticks.map((tick) =>
      svg('text', { x: x(tick), y: height - 5, 'text-anchor': 'middle' }, across.label(tick)),
    ),
    draw({ x, y, line, top, bottom }),
  );
}
