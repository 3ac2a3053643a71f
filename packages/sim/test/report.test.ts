import { expect, test } from 'vitest';
import { openPage } from '../../../test/kit/browser.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { completeReport, gammaTrace, loadTopology, reportPage, simulate } from '../src/index.ts';

const MARKUP = [
  '<script>document.body.remove()</script>',
  '"><img src=x>',
  '</title></svg><b>&amp;',
  "' onload='x",
];

async function pageOf(topology, { schemes = ['none', 'lru', 'color'], title = 'A test', ...changes } = {}) {
  const trace = gammaTrace({ k: 0.5, theta: 20, contents: 100, requests: 3000 }, topology);
  const scenario = {
    topology,
    origins: [topology.sites[0].id],
    capacity: 10,
    workload: { trace },
    ...changes,
  };
  const results = await Promise.all(schemes.map((scheme) => simulate(scenario, scheme)));
  return { results, source: reportPage({ title, scenario, results, featured: results.at(-1) }) };
}

describeWith(['chromium'], 'in a browser', () => {
  test('the page shows the results, keeps names as text and loads nothing', async () => {
    const topology = {
      sites: MARKUP.map((id) => ({ id, label: id })),
      links: MARKUP.slice(1).map((id, at) => ({ between: [MARKUP[at], id], cost: 1 })),
    };
    const { results, source } = await pageOf(topology, { title: MARKUP[2] });
    const page = await openPage();
    const noise = [];
    page.on('request', (request) => noise.push(request.url()));
    page.on('console', (message) => noise.push(message.text()));
    await page.setContent(source);

    const texts = (selector) => page.locator(selector).allTextContents();
    expect(await texts('h1')).toEqual([MARKUP[2]]);
    expect(await page.locator('script, img, b, [onload]').count()).toBe(0);
    expect(await texts('.site title')).toEqual(
      results[2].plan.nodes.map(
        ({ site, color }, at) => `${site}, color ${color}${at === 0 ? ', origin' : ''}`,
      ),
    );
    expect(await texts('.links tbody th')).toContain(`${MARKUP[0]} – ${MARKUP[1]}`);
    expect(await texts('.schemes td:nth-child(2)')).toEqual(results.map(({ hops }) => hops.toFixed(2)));
    expect(await texts('.series title')).toEqual(['lru', 'color', 'observed', 'gamma fit']);
    expect(noise).toEqual([]);
  });

  test('a complete report has the saving, the notes and both sweeps, from few runs', async () => {
    const topology = { ...(await loadTopology('ring:4')), notes: [MARKUP[0]] };
    const workload = {
      shares: [8, 7, 6, 5, 4, 3, 2, 2, 1, 1, 1, 1],
      sample: { requests: 600, recolorEvery: 100 },
    };
    const scenario = { topology, origins: ['1'], capacity: 2, workload };
    const [none, featured] = [await simulate(scenario, 'none'), await simulate(scenario, 'refined')];
    const labels = [];
    const asked = { title: 'A test', scenario, results: [featured], featured, today: 'none' };
    const report = await completeReport(asked, (changed, scheme, label) => {
      labels.push(label);
      return simulate(changed, scheme);
    });
    expect(labels).toHaveLength(9 + 3 + 8);
    const page = await openPage();
    await page.setContent(reportPage(report));

    const texts = (selector) => page.locator(selector).allTextContents();
    const fall = (key) => `falls by ${Math.round(100 * (1 - featured[key] / none[key]))}%`;
    expect((await texts('.saving'))[0]).toMatch(new RegExp(`${fall('hops')}.*${fall('originShare')}`));
    expect(await texts('aside li')).toContain(MARKUP[0]);
    const doubled = await simulate({ ...scenario, capacity: 4 }, 'refined');
    expect(await texts('.disk tr:nth-child(4) td:nth-child(3)')).toEqual([doubled.hops.toFixed(2)]);
    expect((await texts('.chart .name')).join(', ').match(/\d+/g).sort()).toEqual(['1', '10', '3', '30']);
    expect(await page.locator('section:has-text("Hit rate over time") .series.bold').count()).toBe(1);
    expect(await page.locator('.links tbody tr').count()).toBe(4);

    const reversed = reportPage({ ...report, featured: none, today: 'refined' });
    expect(reversed).toMatch(/class="saving">[^<]*network rises by/);
  });
});

test.each([
  ['one site', 'ring:1', {}],
  ['no plan', 'ring:5', { schemes: ['none'] }],
  ['one content', 'ring:5', { workload: { shares: [1] }, schemes: ['refined'] }],
  ['uniform demand', 'mesh:2x2', { workload: { shares: [1, 1, 1, 1] }, schemes: ['lfu', 'color'] }],
  ['no capacity', 'ring:5', { capacity: 0 }],
])('every figure on the page is a number with %s', async (_, spec, changes) => {
  const { source } = await pageOf(await loadTopology(spec), changes);
  expect(source).toContain('class="site"');
  expect(source).not.toMatch(/NaN|Infinity|∞|undefined/);
});
