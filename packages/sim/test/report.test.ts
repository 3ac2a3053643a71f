import { expect, test } from 'vitest';
import { openPage } from '../../../test/kit/browser.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { gammaTrace, loadTopology, reportPage, simulate } from '../src/index.ts';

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
    expect(await texts('section:first-child td:nth-child(2)')).toEqual(
      results.map(({ hops }) => hops.toFixed(2)),
    );
    expect(await texts('.series title')).toEqual(['observed', 'gamma fit', 'lru', 'color']);
    expect(noise).toEqual([]);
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
