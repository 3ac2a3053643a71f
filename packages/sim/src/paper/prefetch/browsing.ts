// Sessions over a site of linked pages. As in the paper, a session is helped by its own prefetches and by nothing
// that other viewers left in the cache.
import { seededRandom } from '../../generate/demand.ts';
import type { PrefetchCounts } from './counts.ts';

const PAGES = 20_000;
const SESSIONS = 600;
/** Links on a page are log-logistic, up to the most that the paper saw. */
const LINKS = { median: 30, spread: 0.7, most: 1272 };
const MOST_EMBEDDED = 4;
/** The chances at each page. A jump, such as a search or a bookmark, follows no link. */
const LEAVES = 0.1;
const JUMPS = 0.2;

interface Page {
  links: number[];
  /** Itself and what it embeds. */
  objects: number;
}

type Random = () => number;

/** From 0 to below `count`, about in proportion to 1/rank. */
const earlyOf = (count: number, random: Random): number => Math.floor((count + 1) ** random()) - 1;

function drawPage(random: Random): Page {
  const below = random();
  const length = Math.ceil(Math.min(LINKS.most, LINKS.median * (below / (1 - below)) ** LINKS.spread));
  const links = new Set(Array.from({ length }, () => earlyOf(PAGES, random)));
  return { links: [...links], objects: 1 + Math.floor(random() * (MOST_EMBEDDED + 1)) };
}

function drawSession(site: Page[], random: Random): Page[] {
  const anyPage = () => site[Math.floor(random() * PAGES)] as Page;
  const session = [anyPage()];
  while (random() >= LEAVES) {
    const { links } = session.at(-1) as Page;
    const linked = random() < JUMPS ? undefined : site[links[earlyOf(links.length, random)] ?? -1];
    session.push(linked ?? anyPage());
  }
  return session;
}

/** Returns what the same sessions come to when each page prefetches its first `n` links, with what those embed. */
export function browsing(): (n: number) => PrefetchCounts {
  const random = seededRandom(1);
  const site = Array.from({ length: PAGES }, () => drawPage(random));
  const sessions = Array.from({ length: SESSIONS }, () => drawSession(site, random));
  return (n) => {
    const counts = { requests: 0, hits: 0, fetches: 0 };
    for (const session of sessions) browse(site, session, n, counts);
    return counts;
  };
}

function browse(site: Page[], session: Page[], n: number, counts: PrefetchCounts): void {
  const fetched = new Set<Page>();
  // The browser answers a second visit from its own cache.
  for (const page of new Set(session)) {
    counts.requests += page.objects;
    if (fetched.has(page)) counts.hits += page.objects;
    fetched.add(page);
    for (const link of page.links.slice(0, n)) fetched.add(site[link] as Page);
  }
  for (const { objects } of fetched) counts.fetches += objects;
}
