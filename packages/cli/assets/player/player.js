import Hls, { FetchLoader } from './hls.js';

const MAX_ROWS = 200;
const ORIGIN = 'origin';

const { resolverUrl, edges, playlist } = await (await fetch('demo.json')).json();
const [video, form, rows, problem] = ['video', 'form', 'tbody', '#problem'].map((selector) =>
  document.querySelector(selector),
);
let hls;

function play() {
  hls?.destroy();
  rows.replaceChildren();
  problem.textContent = '';
  const url = form.elements.base.value + form.elements.playlist.value;
  if (!Hls.isSupported()) {
    video.src = url;
    return;
  }
  hls = new Hls({
    loader: FetchLoader,
    // The browser's own cache would replay an old Cache-Status.
    fetchSetup: (context, init) => new Request(context.url, { ...init, cache: 'no-store' }),
  });
  hls.on(Hls.Events.FRAG_LOADED, (_, { frag, networkDetails }) =>
    showSegment(frag.url, networkDetails.headers.get('cache-status') ?? ''),
  );
  hls.on(Hls.Events.ERROR, (_, { fatal, error }) => {
    if (fatal) problem.textContent = `Cannot play ${url}: ${error.message}`;
  });
  hls.loadSource(url);
  hls.attachMedia(video);
}

/** Cache-Status lists the edges from the one nearest the origin to the viewer's own. */
function showSegment(url, cacheStatus) {
  const entries = cacheStatus.split(',').map((entry) => entry.split(';').map((part) => part.trim()));
  const hit = entries[0].includes('hit');
  const area = entries[0].find((part) => part.startsWith('detail='))?.slice('detail='.length);
  const stops = [...(hit ? [] : [ORIGIN]), ...entries.map(([node]) => node.replaceAll('"', ''))];

  const row = rows.insertRow();
  row.insertCell().append(new URL(url).pathname.split('/').pop());
  row.insertCell().append(...stops.flatMap((name) => [' → ', stop(name)]).slice(1));
  row.insertCell().append(hit ? `${area} area` : 'the origin');
  if (rows.rows.length > MAX_ROWS) rows.deleteRow(0);
}

function stop(name) {
  const chip = Object.assign(document.createElement('span'), { className: 'stop', textContent: name });
  const at = edges.findIndex(({ site }) => site === name);
  if (at >= 0) chip.style.setProperty('--tint', `hsl(${(360 * at) / edges.length} 80% 50%)`);
  return chip;
}

form.elements.base.append(
  new Option('the nearest edge', resolverUrl),
  ...edges.map(({ site, url }) => new Option(site, url)),
);
form.elements.base.addEventListener('change', () => form.requestSubmit());
form.addEventListener('submit', (event) => {
  event.preventDefault();
  play();
});
if (playlist) {
  form.elements.playlist.value = playlist;
  play();
}
