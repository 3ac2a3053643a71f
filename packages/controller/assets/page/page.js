// Signs in, and keeps each panel up to date. A panel that fails keeps its last picture, dimmed, and says why.
import { read, token } from './api.js';
import { clock } from './format.js';
import { drawContents, drawJobs } from './lists.js';
import { drawNetwork } from './network.js';
import { offerEdges, play } from './player.js';
import { drawPopularity } from './popularity.js';
import { drawDay, drawHealth, drawProblems, offerSubjects, titleOf } from './status.js';
import { currentRate, drawTraffic } from './traffic.js';

const REFRESH_MS = 3000;
const LIMITED_TOKEN =
  'That token is limited to some services, and this page shows them all. It needs the read-only token or the admin token. Use a limited token with the colorcdn command or the API.';

const find = (selector) => document.querySelector(selector);

const status = {
  id: 'trouble',
  get path() {
    return `v1/status?history=${encodeURIComponent(find('#subject').value)}`;
  },
  draw: drawProblems,
};
/** These draw other parts of the same answer. */
const statusViews = [
  { id: 'health', draw: drawHealth },
  { id: 'day', draw: drawDay },
];
const network = { id: 'network', path: 'v1/network', draw: drawNetwork };
const traffic = { id: 'traffic', path: 'v1/stats/history?limit=1000', draw: drawTraffic };
const panels = [
  status,
  network,
  traffic,
  { id: 'contents', path: 'v1/contents?limit=7', draw: drawContents },
  { id: 'popularity', path: 'v1/popularity', draw: drawPopularity },
  { id: 'jobs', path: 'v1/jobs?limit=7', draw: drawJobs },
];

function show(panel) {
  const { id, answer, failure, readAt } = panel;
  const age = answer ? ` This is from ${clock(readAt)}.` : '';
  find(`#${id} .problem`).textContent = failure ? `Not available: ${failure.message}.${age}` : '';
  for (const each of panel === status ? [panel, ...statusViews] : [panel]) redraw(each, panel);
}

function redraw(panel, { answer, failure, readAt }) {
  const { id, draw } = panel;
  const view = find(`#${id} .view`);
  view.classList.toggle('stale', Boolean(failure));
  const setting = {
    width: view.clientWidth,
    minutes: Number(find('#range').value),
    nodes: network.answer?.nodes ?? [],
    rate: panel === network && traffic.answer ? currentRate(traffic.answer) : undefined,
  };
  // Drawing the same again would take away a tooltip or a selection. Only the traffic moves with the clock.
  const shown = JSON.stringify([answer, setting, id === 'traffic' && readAt]);
  if (shown !== panel.shown) fill(view, answer ? draw(answer, setting).filter(Boolean) : []);
  panel.shown = shown;
}

/** A child that is as it was stays, and with it a selection or a scroll position. */
function fill(view, children) {
  if (children.length !== view.childNodes.length) return view.replaceChildren(...children);
  for (const [at, old] of [...view.childNodes].entries()) {
    if (old.isEqualNode(children[at])) continue;
    const { scrollTop } = old;
    old.replaceWith(children[at]);
    children[at].scrollTop = scrollTop;
  }
}

function showAll() {
  if (!token.get()) return;
  for (const panel of panels) show(panel);
  offerEdges(network.answer?.nodes ?? []);
  offerSubjects(find('#subject'), status.answer);
  document.title = titleOf(status.failure ? undefined : status.answer);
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
  if (panel === status && news.failure?.status === 404) find('#subject').value = 'total';
  if (news.failure?.status === 401) signOut('The controller does not accept that token.');
  else if (news.failure?.status === 403) signOut(LIMITED_TOKEN);
  else showAll();
}

function refreshAll() {
  // A hidden tab still shows the state in its title.
  for (const panel of document.hidden ? [status] : panels) refresh(panel);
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
  offerSubjects(find('#subject'), undefined);
  document.title = titleOf(undefined);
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
find('#subject').addEventListener('change', () => refresh(status));
addEventListener('resize', showAll);
addEventListener('hashchange', followLink);
document.addEventListener('visibilitychange', refreshAll);
setInterval(refreshAll, REFRESH_MS);
followLink();
