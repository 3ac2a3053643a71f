import { clipped, html, painted, row } from './elements.js';

const MAX_ROWS = 200;

const [form, frame, rows, problem] = ['form', 'iframe', 'tbody', '.problem'].map((selector) =>
  document.querySelector(`#player ${selector}`),
);
const { playlist, edge } = form.elements;
let nodes = new Map();
let playing;

export function offerEdges(latest) {
  const isSame = latest.length === nodes.size && latest.every(({ id }) => nodes.has(id));
  nodes = new Map(latest.map((node) => [node.id, node]));
  if (isSame) return;
  const chosen = edge.value;
  edge.replaceChildren(edge.options[0], ...latest.map(({ id }) => html('option', { value: id }, `At ${id}`)));
  edge.value = nodes.has(chosen) ? chosen : '';
}

/** Without a URL, it stops. */
export function play(url) {
  playlist.value = url ?? '';
  playing = url && atEdge(url, nodes.get(edge.value));
  rows.replaceChildren();
  problem.textContent = '';
  tellFrame();
}

// A sandboxed frame has no origin to name.
const tellFrame = () => frame.contentWindow.postMessage({ url: playing }, '*');

function atEdge(url, node) {
  if (!node) return url;
  const { hostname, pathname, search } = new URL(url);
  // A page that came by https may not fetch by http.
  const base = (location.protocol === 'https:' && node.httpsUrl) || node.publicUrl;
  return `${base.replace(/\/+$/, '')}/_colorcdn/host/${hostname}${pathname}${search}`;
}

/** Cache-Status lists the edges from the one nearest the origin to the viewer's own. */
function showSegment({ segment, cacheStatus }) {
  const entries = cacheStatus.split(',').map((entry) => entry.split(';').map((part) => part.trim()));
  const area = entries[0].find((part) => part.startsWith('detail='))?.slice('detail='.length);
  const stops = entries.map(([name]) => name.replaceAll('"', ''));
  const chips = stops.map((id) => painted(html('span', { class: 'chip' }, id), nodes.get(id)?.paint));
  const source = entries[0].includes('hit') ? `${area ?? 'its'} area` : 'origin';
  const way = cacheStatus ? [chips.flatMap((chip) => [' → ', chip]).slice(1), source] : ['no edge', 'origin'];
  rows.prepend(row([clipped(new URL(segment).pathname.split('/').pop()), ...way]));
  if (rows.rows.length > MAX_ROWS) rows.deleteRow(-1);
}

addEventListener('message', ({ source, data }) => {
  if (source !== frame.contentWindow) return;
  if (data.ready) tellFrame();
  else if (data.problem) problem.textContent = `Cannot play ${playing}: ${data.problem}`;
  else showSegment(data);
});
edge.addEventListener('change', () => playlist.value && form.requestSubmit());
form.addEventListener('submit', (event) => {
  event.preventDefault();
  play(playlist.value);
});
