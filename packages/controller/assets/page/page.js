// Signs in, and keeps each panel up to date. A panel that fails keeps its last picture, dimmed, and says why.
import { read, token } from './api.js';
import { clock } from './format.js';
import { drawContents, drawJobs } from './lists.js';
import { drawNetwork } from './network.js';
import { offerEdges, play } from './player.js';
import { drawPopularity } from './popularity.js';
import { currentRate, drawTraffic } from './traffic.js';

const REFRESH_MS = 3000;
const LIMITED_TOKEN =
  'That token is limited to some services, and this page shows them all. It needs the read-only token or the admin token. Use a limited token with the colorcdn command or the API.';

const find = (selector) => document.querySelector(selector);

const network = { id: 'network', path: 'v1/network', draw: drawNetwork };
const traffic = { id: 'traffic', path: 'v1/stats/history?limit=1000', draw: drawTraffic };
const panels = [
  network,
  traffic,
  { id: 'contents', path: 'v1/contents?limit=7', draw: drawContents },
  { id: 'popularity', path: 'v1/popularity', draw: drawPopularity },
  { id: 'jobs', path: 'v1/jobs?limit=7', draw: drawJobs },
];

function show(panel) {
  const { id, draw, answer, failure, readAt } = panel;
  const view = find(`#${id} .view`);
  const age = answer ? ` This is from ${clock(readAt)}.` : '';
  find(`#${id} .problem`).textContent = failure ? `Not available: ${failure.message}.${age}` : '';
  view.classList.toggle('stale', Boolean(failure));
  const setting = {
    width: view.clientWidth,
    minutes: Number(find('#range').value),
    nodes: network.answer?.nodes ?? [],
    rate: panel === network && traffic.answer ? currentRate(traffic.answer) : undefined,
  };
  // Drawing the same again would take away a tooltip or a selection. Only the traffic moves with the clock.
  const shown = JSON.stringify([answer, setting, id === 'traffic' && readAt]);
  if (shown !== panel.shown) view.replaceChildren(...(answer ? draw(answer, setting).filter(Boolean) : []));
  panel.shown = shown;
}

function showAll() {
  if (!token.get()) return;
  for (const panel of panels) show(panel);
  offerEdges(network.answer?.nodes ?? []);
  const failed = panels.some(({ failure }) => failure);
  find('#status').className = failed ? 'failing' : 'live';
  find('#status').textContent = failed ? 'Retrying' : 'Live';
}

async function refresh(panel) {
  const usedToken = token.get();
  if (!usedToken || panel.readingWith === usedToken) return;
  panel.readingWith = usedToken;
  const news = await read(panel.path).then(
    (answer) => ({ answer, readAt: Date.now(), failure: undefined }),
    (failure) => ({ failure }),
  );
  if (token.get() !== usedToken) return;
  Object.assign(panel, news, { readingWith: undefined });
  if (news.failure?.status === 401) signOut('The controller does not accept that token.');
  else if (news.failure?.status === 403) signOut(LIMITED_TOKEN);
  else showAll();
}

function refreshAll() {
  if (!document.hidden) for (const panel of panels) refresh(panel);
}

function showSignedIn(isSignedIn) {
  find('#sign-in').hidden = isSignedIn;
  for (const selector of ['main', '#sign-out', '#status']) find(selector).hidden = !isSignedIn;
}

function signIn(given) {
  token.set(given);
  showSignedIn(true);
  refreshAll();
}

function signOut(reason = '') {
  token.forget();
  play(undefined);
  for (const panel of panels)
    show(Object.assign(panel, { answer: undefined, failure: undefined, readingWith: undefined }));
  showSignedIn(false);
  find('#sign-in .problem').textContent = reason;
  find('#token').focus();
}

/** A link may end in `#token=…&play=…`. A fragment is sent to no server, and is taken out of the address at once. */
function followLink() {
  const link = new URLSearchParams(location.hash.slice(1));
  history.replaceState(null, '', location.pathname);
  const given = link.get('token') || token.get();
  if (!given) return signOut();
  signIn(given);
  if (link.get('play')) play(link.get('play'));
}

find('#sign-in').addEventListener('submit', (event) => {
  event.preventDefault();
  signIn(find('#token').value.trim());
  event.target.reset();
});
find('#sign-out').addEventListener('click', () => signOut());
find('#range').addEventListener('change', showAll);
addEventListener('resize', showAll);
addEventListener('hashchange', followLink);
document.addEventListener('visibilitychange', refreshAll);
setInterval(refreshAll, REFRESH_MS);
followLink();
