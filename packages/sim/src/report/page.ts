import { formatBitRate } from '@colorcdn/core';
import { DEFAULT_PEAK } from '../model/deployment.ts';
import { fitChart, hitRateChart, tradeOffChart } from './curves.ts';
import { briefly, counted } from './format.ts';
import { namedLoads } from './link-loads.ts';
import { html, type Markup } from './markup.ts';
import { networkFigure } from './network-figure.ts';
import { contendersOf, type Report, stockOf } from './report.ts';
import { STYLE } from './style.ts';
import { summary } from './summary.ts';
import { contendersTable, diskTable, linksTable, schemesTable } from './tables.ts';

/** One HTML page that needs no script and loads nothing. */
export function reportPage(report: Report): string {
  const { title, scenario, results, featured } = report;
  const peak = scenario.peak ?? DEFAULT_PEAK;
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title} · colorcdn</title>
${STYLE}
<header>
  <h1>${title}</h1>
  ${summary(report)}
</header>
<main>
  <section>
    <h2>Side by side</h2>
    <p>Hops are the links that a byte crosses, weighted by their cost. Origin share is the part of the bytes that the
      origin sends. Rates assume that all viewers together get ${formatBitRate(peak)} at the peak. Shorter bars are better.</p>
    ${contendersTable(contendersOf(report), featured, peak)}
  </section>
  ${tradeOffSection(report)}
  ${hitRateSection(report)}
  ${diskSection(report)}
  ${networkSection(report)}
  ${featured.links.length > 0 && linksSection(report, peak)}
  <section class="schemes">
    <h2>All schemes</h2>
    <p>Cost is hops, with a fetch from the origin counted at the origin cost.</p>
    ${schemesTable(results, featured)}
  </section>
  ${fitSection(report)}
</main>
</html>
`.source;
}

function tradeOffSection(report: Report): Markup | undefined {
  const points = report.sweeps?.originCost ?? [];
  if (points.length === 0) return undefined;
  return half(
    'Hops against transit',
    'A higher originCost, written along the line, spends hops to spare the origin. Lower left is better.',
    tradeOffChart(points, stockOf(report)),
  );
}

function hitRateSection(report: Report): Markup | undefined {
  const timed = contendersOf(report)
    .map(({ result }) => result)
    .filter(({ scheme, timeline }) => scheme !== 'none' && timeline.length > 0);
  if (report.featured.exact || timed.length === 0) return undefined;
  const about =
    'The share of the bytes that some cache served. The shaded warm-up is left out of the other figures.';
  return half('Hit rate over time', about, hitRateChart(timed, report.featured));
}

function diskSection({ sweeps, scenario }: Report): Markup | undefined {
  if (!sweeps) return undefined;
  return html`<section class="disk">
    <h2>With less or more disk</h2>
    <p>The same demand, with a quarter to four times the space at every node.</p>
    ${diskTable(sweeps.disk, scenario.capacityUnit)}
  </section>`;
}

function networkSection({ scenario: { topology, origins }, featured }: Report): Markup {
  const colors = new Map(featured.plan?.nodes.map(({ site, color }) => [site, color]));
  return html`<section>
    <h2>The network with “${featured.scheme}”</h2>
    <p>A wider link carries more, and a dashed one nothing. A ring marks an origin. Point at a site or a link
      for details.</p>
    ${networkFigure({ topology, origins, colors, loads: namedLoads(topology, featured) })}
  </section>`;
}

function linksSection(report: Report, peak: number): Markup {
  const schemes = contendersOf(report).map(({ result, role }) => ({
    name: `${result.scheme} (${role})`,
    loads: namedLoads(report.scenario.topology, result),
  }));
  return html`<section class="links">
    <h2>Traffic on each link</h2>
    <p>In Gbps at a peak of ${formatBitRate(peak)}, in both directions together.</p>
    ${linksTable(schemes, peak)}
  </section>`;
}

function fitSection({ results, featured }: Report): Markup | undefined {
  const { plan, observedShares = [] } = [featured, ...results].find((result) => result.plan) ?? {};
  const observed = observedShares.filter((share) => share > 0);
  if (!plan || observed.length === 0) return undefined;
  const { k, theta } = plan.fit;
  const about = `The share of demand at each of ${counted(observed.length, 'rank')} in the last plan`;
  return half(
    'Popularity',
    `${about}, fitted with k = ${briefly(k)} and θ = ${briefly(theta)}.`,
    fitChart(observed, plan.fit),
  );
}

function half(title: string, about: string, figure: Markup): Markup {
  return html`<section class="half"><h2>${title}</h2><p>${about}</p>${figure}</section>`;
}
