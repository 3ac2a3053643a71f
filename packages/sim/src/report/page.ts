import type { Scenario } from '../run/scenario.ts';
import type { SimResult } from '../run/simulate.ts';
import type { SchemeName } from '../schemes/schemes.ts';
import { fitChart, hitRateChart } from './curves.ts';
import { briefly, counted, percent, size } from './format.ts';
import { namedLoads } from './link-loads.ts';
import { html, type Markup } from './markup.ts';
import { networkFigure } from './network-figure.ts';
import { STYLE } from './style.ts';
import { linksTable, schemesTable } from './tables.ts';

interface ReportInput {
  /** What was simulated, such as the names of the files. */
  title: string;
  scenario: Scenario;
  results: readonly SimResult[];
  /** The one of `results` that the page is about. */
  featured: SimResult;
}

/** What the featured scheme is set against: a plain cache at each site, and none at all. */
const BASELINES: readonly SchemeName[] = ['lru', 'none'];

/** One HTML page that needs no script and loads nothing. */
export function reportPage(report: ReportInput): string {
  const { title, scenario, results, featured } = report;
  const baselines = BASELINES.flatMap((name) =>
    results.filter((each) => each.scheme === name && each !== featured),
  );
  const sampled = results.filter(({ exact }) => featured.exact && !exact).map(({ scheme }) => scheme);
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title} · colorcdn</title>
${STYLE}
<header>
  <p>colorcdn simulation</p>
  <h1>${title}</h1>
  <p>${setting(report)}</p>
  ${headline(featured, baselines[0])}
</header>
<main>
  <section>
    <h2>Schemes</h2>
    <p>Hops are link cost per byte delivered; origin share is the part of the bytes that the origin sends.
      Shorter bars are better. ${sampled.length > 0 && `Sampled rather than exact: ${sampled.join(', ')}.`}</p>
    ${schemesTable(results, featured)}
  </section>
  ${networkSection(report)}
  ${featured.links.length > 0 && linksSection(scenario, [featured, ...baselines])}
  ${fitSection(report)}
  ${hitRateSection(report)}
</main>
</html>
`.source;
}

function setting({ scenario, featured }: ReportInput): string {
  const { topology, origins, capacity, capacityUnit, siteCapacity } = scenario;
  const space = capacityUnit === 'bytes' ? size(capacity) : counted(capacity, 'content');
  return [
    counted(topology.sites.length, 'site'),
    counted(featured.links.length, 'link'),
    `origin at ${origins.join(', ')}`,
    `${space} per node${siteCapacity?.size ? `, except at ${counted(siteCapacity.size, 'site')}` : ''}`,
    featured.exact ? 'exact expectations' : `${counted(featured.requests, 'request')} measured`,
  ].join(' · ');
}

function headline(featured: SimResult, baseline: SimResult | undefined): Markup {
  const card = (
    title: string,
    key: 'hops' | 'originShare' | 'localHitRate',
    format: (value: number) => string,
  ) =>
    html`<div><dt>${title}</dt><dd>${format(featured[key])}
      ${baseline && html`<small>against ${format(baseline[key])} with “${baseline.scheme}”</small>`}</dd></div>`;
  return html`<dl class="headline">
    ${card(`Hops with “${featured.scheme}”`, 'hops', (hops) => hops.toFixed(2))}
    ${card('Origin share', 'originShare', percent)}
    ${card("Served by the viewer's own edge", 'localHitRate', percent)}
  </dl>`;
}

function networkSection({ scenario: { topology, origins }, featured }: ReportInput): Markup {
  const colors = new Map(featured.plan?.nodes.map(({ site, color }) => [site, color]));
  return html`<section>
    <h2>The network with “${featured.scheme}”</h2>
    <p>A wider link carries more, and a dashed one nothing. A ring marks an origin. Point at a site or a link
      for details.</p>
    ${networkFigure({ topology, origins, colors, loads: namedLoads(topology, featured) })}
  </section>`;
}

function linksSection({ topology }: Scenario, results: readonly SimResult[]): Markup {
  return html`<section>
    <h2>The busiest links</h2>
    <p>The share of all delivered bytes that crosses each link, in both directions together.</p>
    ${linksTable(results.map((result) => ({ name: result.scheme, loads: namedLoads(topology, result) })))}
  </section>`;
}

function fitSection({ results, featured }: ReportInput): Markup {
  const { plan, observedShares = [] } = [featured, ...results].find((result) => result.plan) ?? {};
  const observed = observedShares.filter((share) => share > 0);
  if (!plan || observed.length === 0) {
    return half('Popularity', 'There is no fit, as no scheme made a plan from counted requests.');
  }
  const { k, theta } = plan.fit;
  const about = `The share of demand at each of ${counted(observed.length, 'rank')} in the last plan`;
  return half(
    'Popularity',
    `${about}, fitted with k = ${briefly(k)} and θ = ${briefly(theta)}.`,
    fitChart(observed, plan.fit),
  );
}

function hitRateSection({ scenario, results, featured }: ReportInput): Markup {
  const timed = results.filter(({ scheme, timeline }) => scheme !== 'none' && timeline.length > 0);
  if (!('trace' in scenario.workload) || timed.length === 0) {
    return half(
      'Hit rate over time',
      'Nothing changes over time here. Give --requests or --trace to watch caches fill.',
    );
  }
  const about =
    'The share of the bytes that some cache served. The shaded warm-up is left out of the other figures.';
  return half('Hit rate over time', about, hitRateChart(timed, featured));
}

function half(title: string, about: string, figure?: Markup): Markup {
  return html`<section class="half"><h2>${title}</h2><p>${about}</p>${figure}</section>`;
}
