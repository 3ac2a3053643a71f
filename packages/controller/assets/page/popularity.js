import { chart, logAxis } from './chart.js';
import { empty, legend, svg } from './elements.js';
import { count, number } from './format.js';

const LABEL_WIDTH = 14;

export function drawPopularity({ contents, fit, points, separators }, { width }) {
  if (!fit) return [empty('No viewer has been counted yet.')];
  const observed = points.map(({ popularity }) => popularity);
  const [least, most] = [Math.min(...observed) / 1.5, Math.max(...observed, points[0].fitted) * 1.2];
  const axes = {
    across: logAxis(1, contents, number),
    up: logAxis(least, most, (views) => `${number(views)}×`),
  };
  const fitted = points.filter(({ fitted }) => fitted >= least).map(({ rank, fitted }) => [rank, fitted]);
  return [
    chart({ name: 'Popularity by rank', width, height: 226, ...axes }, (frame) => [
      drawSeparators(separators, contents, frame),
      points.map(({ rank, content, popularity }) =>
        svg(
          'circle',
          { class: 'observed', cx: frame.x(rank), cy: frame.y(popularity), r: 3 },
          svg('title', {}, `${rank}. ${content}: watched ${number(popularity)} times`),
        ),
      ),
      svg('polyline', { class: 'fit', points: frame.line(fitted) }),
    ]),
    legend(
      ['observed', `Views of ${count(contents, 'content')}, by rank`],
      ['fit', `Gamma fit: k ${fit.k.toFixed(2)}, θ ${number(fit.theta)}`],
      ['separator', 'Separators, by colors dealt'],
    ),
  ];
}

/** The first separator ends the contents that have every color. One that ends no content is left out. */
function drawSeparators(separators, contents, { x, top, bottom }) {
  let labeledAt = -Infinity;
  return separators.map((rank, at) => {
    if (rank === (separators[at - 1] ?? 0)) return undefined;
    const place = x(Math.min(rank, contents));
    const hasRoom = place - labeledAt >= LABEL_WIDTH;
    if (hasRoom) labeledAt = place;
    return [
      svg('line', { class: 'separator', x1: place, x2: place, y1: top, y2: bottom }),
      hasRoom && svg('text', { x: place, y: top - 6, 'text-anchor': 'middle' }, separators.length - at),
    ];
  });
}
