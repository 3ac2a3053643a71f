// The three panels of GET /v1/status: what is wrong, the last minute, and the last day.
import { chart, linearAxis, logAxis, timeAxis } from './chart.js';
import { clipped, empty, html, legend, row, svg } from './elements.js';
import { count, dayAndTime, number, percent } from './format.js';

const DAY_MS = 24 * 3600_000;
const MIN_SPAN_MS = 3600_000;

const HEADLINES = {
  ok: 'Nothing is wrong',
  unknown: 'Nothing is known to be wrong, but not all is known',
  warning: 'Something needs attention',
  critical: 'Viewers are affected',
};
const LISTS = { services: 'Service', sites: 'Site', origins: 'Origin' };

const badge = (state) => html('span', { class: `badge ${state}` }, state);
const duration = (ms) => (ms < 1000 ? `${number(ms)} ms` : `${number(ms / 1000)} s`);
const nameOf = ({ id, service, url }) => id ?? `${url.replace(/^https?:\/\//, '')} (${service})`;

const findings = (problems) =>
  html(
    'ul',
    { class: 'findings' },
    problems.map(({ severity, message }) => html('li', {}, badge(severity), html('span', {}, message))),
  );

export const titleOf = (status) =>
  status && status.state !== 'ok' ? `${status.state} · colorcdn` : 'colorcdn';

export function drawProblems({ state, problems, omitted }) {
  const rest = omitted > 0 ? [{ severity: 'notice', message: `And ${count(omitted, 'more problem')}.` }] : [];
  return [html('h2', { class: `verdict ${state}` }, HEADLINES[state]), findings([...problems, ...rest])];
}

export function drawHealth(status) {
  const rows = Object.entries(LISTS).flatMap(([list, heading]) =>
    status[list].length === 0
      ? []
      : [
          row([heading, 'Requests', 'Errors', 'First byte, 95%', 'State'], 'th'),
          ...status[list].map((each) => row([clipped(nameOf(each)), ...figuresOf(each), badge(each.state)])),
        ],
  );
  if (rows.length === 0) return [empty('There is no service yet.')];
  return [html('div', { class: 'rows' }, html('table', {}, html('tbody', {}, rows)))];
}

function figuresOf({ requests, errors, errorRate, p95Ms }) {
  if (requests + errors === 0) return ['–', '–', '–'];
  return [requests.toLocaleString('en'), percent(errorRate), p95Ms === null ? '–' : `≤ ${duration(p95Ms)}`];
}

/** Leaves the list alone while it has the same rows, since a change would close it. */
export function offerSubjects(select, status) {
  const options = Object.entries(LISTS).flatMap(([list, heading]) =>
    (status?.[list] ?? [])
      .map((each) => html('option', { value: each.subject }, `${heading} ${nameOf(each)}`))
      .sort((a, b) => a.value.localeCompare(b.value)),
  );
  const [total, ...old] = select.options;
  if (old.length === options.length && old.every((option, at) => option.isEqualNode(options[at]))) return;
  const chosen = select.value;
  select.replaceChildren(total, ...options);
  select.value = options.some(({ value }) => value === chosen) ? chosen : total.value;
}

export function drawDay({ history, past, at }, { width }) {
  const ended = past.length > 0 && findings(past);
  if (history.length === 0) return [empty('No request has been reported in this time.'), ended];

  const end = Math.max(history.at(-1).to, at - (at % 60_000));
  const start = Math.max(end - DAY_MS, Math.min(history[0].from, end - MIN_SPAN_MS));
  const across = timeAxis(start, end, dayAndTime);
  const periods = history.filter(({ from }) => from >= start);
  const bars = (name, up, layers) =>
    chart({ name, width, height: 130, across, up }, ({ x, y, bottom }) =>
      periods.map((period) =>
        svg(
          'g',
          {},
          svg('title', {}, describe(period)),
          Object.entries(layers).map(([kind, read]) => {
            // The least trouble still shows.
            const height = read(period) > 0 ? Math.max(2, bottom - y(read(period))) : 0;
            const size = { width: Math.max(1, x(period.to) - x(period.from) - 0.5), height };
            return svg('rect', { class: `bar ${kind}`, x: x(period.from), y: bottom - height, ...size });
          }),
        ),
      ),
    );
  const allErrors = ({ errorRate, clientErrors, requests }) =>
    Math.min(1, errorRate + clientErrors / (requests || 1));
  const peak = (read, least) => Math.max(least, ...periods.map(read));
  const slowest = ({ p95Ms }) => p95Ms;
  return [
    bars(
      'Errors over time',
      linearAxis(peak(allErrors, 0.02), (share) => `${number(100 * share)}%`, 2),
      { 'client-errors': allErrors, errors: ({ errorRate }) => errorRate },
    ),
    bars('Time to first byte over time', logAxis(0.9, peak(slowest, 1000), duration), {
      slowest,
      median: ({ p50Ms }) => p50Ms,
    }),
    legend(
      ['errors', 'Errors'],
      ['client-errors', '4xx'],
      ['median', 'First byte, median'],
      ['slowest', '95%'],
    ),
    ended,
  ];
}

function describe({ from, requests, errors, clientErrors, p95Ms }) {
  const counts = `${count(requests, 'request')}, ${count(errors, 'error')}, ${clientErrors} with 4xx`;
  return `${dayAndTime(from)}: ${counts}${p95Ms === null ? '' : `, 95% within ${duration(p95Ms)}`}`;
}
