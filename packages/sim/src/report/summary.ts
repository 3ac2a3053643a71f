// The top of the page: the saving, and what it rests on.
import type { SimResult } from '../run/simulate.ts';
import { counted, percent, space } from './format.ts';
import { nameOf } from './link-loads.ts';
import { html, type Markup } from './markup.ts';
import { type Report, stockOf, todayOf } from './report.ts';
import { ABOUT } from './tables.ts';

export function summary(report: Report): Markup {
  const { featured } = report;
  const [today, [bestStock]] = [todayOf(report), stockOf(report)];
  const subject = featured.scheme === 'refined' ? 'colorcdn' : `“${featured.scheme}”`;
  return html`
    ${today && html`<p class="saving">With ${subject}, ${savingOver(today, featured)}, compared with today.</p>`}
    <p>
      ${today && `Today's layout is ${report.today ? '' : 'taken to be '}“${today.scheme}”: ${ABOUT[today.scheme]}.`}
      ${bestStock && `Compared with “${bestStock.scheme}”, the best layout for stock caches, ${savingOver(bestStock, featured)}.`}
    </p>
    ${headline(featured, today)}
    ${basis(report)}`;
}

function savingOver(other: SimResult, ours: SimResult): string {
  const [hops, transit] = [change(other.hops, ours.hops), change(other.originShare, ours.originShare)];
  return `traffic on the network ${hops} and transit from the origin ${transit}`;
}

function change(before: number, after: number): string {
  if (before === 0 && after > 0) return 'rises from nothing';
  const points = Math.round((100 * Math.abs(after - before)) / (before || 1));
  return points === 0 ? 'stays the same' : `${after < before ? 'falls' : 'rises'} by ${points}%`;
}

function headline(featured: SimResult, today: SimResult | undefined): Markup {
  const card = (title: string, figure: (result: SimResult) => string) =>
    html`<div><dt>${title}</dt><dd>${figure(featured)}
      ${today && html`<small>against ${figure(today)} today</small>`}</dd></div>`;
  return html`<dl class="headline">
    ${card('Traffic, in hops per byte', ({ hops }) => hops.toFixed(2))}
    ${card("Transit, as the origin's share", ({ originShare }) => percent(originShare))}
    ${card("Served by the viewer's own edge", ({ localHitRate }) => percent(localHitRate))}
  </dl>`;
}

function basis({ scenario, results, featured }: Report): Markup {
  const { topology, origins, capacity, capacityUnit, siteCapacity, workload } = scenario;
  const setting = [
    counted(topology.sites.length, 'site'),
    counted(featured.links.length, 'link'),
    `origin at ${topology.sites
      .filter(({ id }) => origins.includes(id))
      .map(nameOf)
      .join(', ')}`,
    `${space(capacity, capacityUnit)} per node${siteCapacity?.size ? `, except at ${counted(siteCapacity.size, 'site')}` : ''}`,
    featured.exact ? 'exact expectations' : `${counted(featured.requests, 'request')} measured`,
  ];
  const sampled = results.filter(({ exact }) => featured.exact && !exact).map(({ scheme }) => scheme);
  const notes = [
    'This is a simulation, without expiry, failures or prefetching.',
    ...('trace' in workload
      ? (workload.trace.notes ?? [])
      : ['Demand follows a curve that never changes, not a log.']),
    ...(sampled.length > 0 ? [`Sampled rather than exact: ${sampled.join(', ')}.`] : []),
    ...(topology.notes ?? []),
  ];
  return html`<aside>
    <h2>What this rests on</h2>
    <p>${setting.join(' · ')}</p>
    <ul>${notes.map((note) => html`<li>${note}</li>`)}</ul>
  </aside>`;
}
