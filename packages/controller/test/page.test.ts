import { parseConfig } from '@colorcdn/core';
import type { Page } from 'playwright-core';
import { beforeAll, expect, it } from 'vitest';
import { openPage } from '../../../test/kit/browser.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { customers } from './customers.ts';
import { config, healthReport, outcomes, report } from './fixtures.ts';
import { start } from './harness.ts';

const READ_TOKEN = 'read-secret';
const MARKUP = '/<img src=x onerror="document.title=1"><b>.mp4';

describeWith(['chromium'], 'the operator page', () => {
  let api: Awaited<ReturnType<typeof start>>;
  let page: Page;
  let url: string;
  const faults: string[] = [];
  const shows = (selector, hasText) =>
    page.locator(selector, { hasText }).first().waitFor({ state: 'attached' });

  beforeAll(async () => {
    [api, page] = await Promise.all([start({ seed: undefined, readToken: READ_TOKEN }), openPage()]);
    url = `http://127.0.0.1:${api.endpoint.port}/`;
    page.on('pageerror', ({ message }) => faults.push(message));
    page.on(
      'console',
      (line) => /Content Security Policy|Error: </.test(line.text()) && faults.push(line.text()),
    );
    page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
    await page.goto(url);
  }, 60_000);

  it.each(['wrong', 'wröng ✓'])('asks again after the token %s', async (token) => {
    await page.fill('#token', token);
    await page.keyboard.press('Enter');
    await shows('#sign-in:visible', 'does not accept');
    expect(await page.isVisible('main')).toBe(false);
  });

  it('opens from a link, hides its token, and says what a new controller lacks', async () => {
    await page.goto(`${url}#token=${READ_TOKEN}`);
    await shows('#network', 'there is no config yet');
    await shows('#popularity', 'No viewer');
    await shows('#jobs', 'No job');
    expect(page.url()).toBe(url);
  });

  it("draws nodes, traffic, the curve and jobs, and keeps users' text as text", async () => {
    await api.call('PUT', '/v1/config', config({ reportEvery: '500ms' }));
    await api.beat('a');
    await api.beat('b', { site: 'east', state: 'down' });
    const counts = report('a', 1);
    counts.contents[0].content = `vod:${MARKUP}`;
    await api.send(counts);
    await api.recolor();
    await api.purge({ prefix: '/<b>' });
    await page.reload();

    await shows('#contents td', MARKUP);
    await shows('#popularity title', MARKUP);
    await shows('#jobs td', 'purge vod /<b>');
    await shows('#jobs td', 'b (stopped)');
    await shows('#network', 'b is down');
    await shows('#traffic', '75.0%');
    expect(await page.locator('main img, main b').count()).toBe(0);
    expect(await page.locator('#popularity line.separator').count()).toBeGreaterThan(0);
    const fills = await page.$$eval('.node', (nodes) => nodes.map((node) => getComputedStyle(node).fill));
    expect(fills.sort()).toEqual(['rgb(217, 114, 15)', 'rgb(47, 111, 208)']);
  });

  it('leads with what is wrong, and draws the day of any row', async () => {
    await api.beat('a');
    const rows = [outcomes({ requests: 245, errors: 200, causes: [[MARKUP, 200]] })];
    await api.call('POST', '/cluster/v1/health', healthReport('a', 1, rows));
    await page.reload();

    await shows('main > :first-child .verdict.critical', 'Viewers are affected');
    await shows(
      '#trouble li',
      `service vod has failed 200 of 245 recent requests (82%), most often with ${MARKUP}`,
    );
    await shows('#health tr:has(.critical)', '81.6%');
    await shows('#day g:has(.errors)', '245 requests, 200 errors');
    expect(await page.title()).toBe('critical · colorcdn');
    expect(await page.locator('main img, main b').count()).toBe(0);
    await page.selectOption('#subject', 'site:east');
    await shows('#day', 'No request has been reported');
  });

  it('colors a link by its utilization, or without a capacity by its share of the bytes', async () => {
    const links = [{ between: ['west', 'middle'], capacity: '0.001kbps' }, { between: ['middle', 'east'] }];
    await api.call('PUT', '/v1/config', parseConfig({ ...config({ reportEvery: '500ms' }), links }));
    await api.beat('a');
    await api.beat('c', { site: 'east', capacity: 1000 });
    await api.send(report('c', 1));
    await api.recolor();
    await page.reload();

    await shows('line.link.full title', /west – middle: .*% of 1 bit\/s/);
    await shows('line.link.heavy title', /middle – east: .*% of delivered bytes$/);
    await shows('#network .legend', 'Under 50% of capacity');
    await shows('#network .legend', 'Under 2% of delivered bytes');
  });

  it('names 200 sites as far as no name covers another', async () => {
    const ids = ['west', 'east', ...Array.from({ length: 198 }, (_, at) => `site-${at}`)];
    const links = ids.slice(1).map((id, at) => ({ between: [ids[at >> 2], id] }));
    await api.call(
      'PUT',
      '/v1/config',
      parseConfig({ ...config(), sites: ids.map((id) => ({ id })), links }),
    );
    await page.reload();
    await page.locator('.site').nth(199).waitFor();
    const boxes = await page.$$eval('.name', (names) =>
      names.map((name) => name.getBoundingClientRect().toJSON()),
    );
    const covers = (a, b) =>
      a !== b && a.left < b.right && b.left < a.right && Math.abs(a.y - b.y) < a.height * 0.8;
    expect(boxes.length).toBeGreaterThan(10);
    expect(boxes.filter((a) => boxes.some((b) => covers(a, b)))).toEqual([]);
  });

  it('says why a playlist does not play, from a frame that has no way to the token', async () => {
    await page.fill('[name=playlist]', `${url}missing.m3u8`);
    await page.keyboard.press('Enter');
    await shows('#player .problem', 'Cannot play');
    await expect(page.frames()[1].evaluate('sessionStorage.length')).rejects.toThrow('sandboxed');
  });

  it('tells the holder of a limited token which token it needs', async () => {
    const { token } = await customers(api).tokenFor(['vod']);
    await page.goto(`${url}#token=${token}`);
    await shows('#sign-in:visible', 'It needs the read-only token or the admin token');
    await page.goto(`${url}#token=${READ_TOKEN}`);
    await page.locator('.site').nth(199).waitFor();
  });

  it('serves its own files and no others', async () => {
    expect((await fetch(url)).headers.get('content-security-policy')).toContain("connect-src 'self';");
    expect((await fetch(`${url}ui/..%2f..%2fpackage.json`)).status).toBe(404);
  });

  it('keeps the last picture when the controller goes, and has met no fault', async () => {
    await api.close();
    await shows('#network .problem', 'does not answer');
    expect(await page.locator('.stale .site').count()).toBe(200);
    expect(faults).toEqual([]);
  });
});
