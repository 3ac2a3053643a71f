import { clipped, empty, html, painted, table } from './elements.js';
import { count, dayAndTime, number, quantity } from './format.js';

/** More dots than this would not fit in a cell. */
const MAX_DRAWN_COLORS = 16;

export function drawContents({ contents }, { nodes }) {
  if (contents.length === 0) return [empty('No viewer has been counted yet.')];
  const paints = new Map(nodes.map(({ color, paint }) => [color, paint]));
  const rows = contents.map(({ content, bytes, tag }) => [
    clipped(content),
    quantity(bytes, 'B'),
    drawTag(tag, paints),
  ]);
  return [table(['Content', 'Recent traffic', 'Tag'], rows)];
}

function drawTag(tag, paints) {
  if (!tag) return 'none';
  if (tag.length > MAX_DRAWN_COLORS) return count(tag.replaceAll('0', '').length, 'color');
  const dots = [...tag].reverse().map((bit, color) => painted(html('i'), bit === '1' && paints.get(color)));
  return html('span', { class: 'tag', role: 'img', title: tag, 'aria-label': tag }, dots);
}

export function drawJobs({ jobs }) {
  if (jobs.length === 0) return [empty('No job has run yet.')];
  const rows = jobs.map((job) => [
    clipped(describe(job)),
    dayAndTime(job.createdAt),
    job.finishedAt && `${number((job.finishedAt - job.createdAt) / 1000)} s`,
    html('span', { class: `badge ${job.state}` }, job.state),
    drawOwed(job),
  ]);
  return [table(['Job', 'Asked', 'Took', 'State', 'Still owed'], rows)];
}

function drawOwed({ owed = [], owedCount }) {
  const names = owed.map(({ id, reason }) => `${id} (${reason})`);
  if (owedCount > owed.length) names.push(`${owedCount - owed.length} more`);
  return names.length > 0 && clipped(names.join(', '));
}

function describe({ kind, purge, prewarm, error }) {
  const subject = [(purge ?? prewarm)?.service, purge?.path ?? purge?.prefix ?? purge?.tag];
  return [kind, ...subject, error && `(${error})`].filter(Boolean).join(' ');
}
