// The run through to the recolor and its figures is in test/long.
import { readdir } from 'node:fs/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { openPage } from './kit/browser.ts';
import { expectCleanStop, startDemo } from './kit/demo.ts';
import { bytesOf, Origin } from './kit/origin.ts';
import { freePort } from './kit/ports.ts';
import { describeWith } from './kit/programs.ts';
import { Job } from './kit/terminal.ts';
import { until } from './kit/until.ts';

const TOUR_END = /\/v1\/nodes\n/;

describe('one run of the demo', () => {
  let run: Awaited<ReturnType<typeof startDemo>>;
  beforeAll(async () => {
    run = await startDemo();
  });

  describeWith(['chromium', 'dig'], 'what it prints', () => {
    test('works when pasted, and the player shows where segments came from', {
      timeout: 120_000,
    }, async () => {
      await run.demo.prints(TOUR_END);
      const lines = run.demo.stdout.match(/^ {2}(?:curl|dig) .*/gm);
      const [headers, address, nodes] = await Promise.all(
        lines.map((line) => new Job(['sh', '-c', line]).output()),
      );
      expect(headers).toMatch(/ 302 .* 200 .*cache-status: [^\n]*milan/is);
      expect(address).toBe('127.0.0.1\n');
      expect(JSON.parse(nodes).nodes).toHaveLength(6);

      const page = await openPage();
      await page.goto(run.demo.stdout.match(/Player +(\S+)/)[1]);
      await page.waitForFunction('document.querySelector("video").currentTime > 0.5');
      expect(await page.locator('tbody tr', { hasText: 'segment-00' }).textContent()).toContain('milan');

      await page.goto(run.demo.stdout.match(/Operator +(\S+)/)[1]);
      // Chromium plays only what is in view, and the page grows above the player as its figures arrive.
      const plays = async () => {
        await page.locator('iframe').scrollIntoViewIfNeeded();
        return page.frames()[1].evaluate(() => document.querySelector('video').currentTime > 0.5);
      };
      await until("the operator's player plays", plays, 60_000);
      const viewersEdge = page.locator('#player tr', { hasText: 'segment-00' }).locator('.chip:last-child');
      expect(await viewersEdge.textContent()).toBe('milan');
      await page.selectOption('[name=edge]', 'zurich');
      await viewersEdge.filter({ hasText: 'zurich' }).waitFor();
    });
  });

  test('stops cleanly while its viewers watch', { timeout: 60_000 }, async () => {
    await run.demo.prints(/Simulated viewers are watching/);
    await expectCleanStop(run);
  });
});

test('Ctrl-C during start-up leaves nothing behind', async () => {
  const run = await startDemo();
  await until('the demo has made its folder', async () => (await readdir(run.tmp)).length > 0);
  await expectCleanStop(run);
});

test.each([
  ['an origin', ''],
  ['a video', '/film.mp4'],
])("--origin with %s caches it, and sends only the user's requests", { timeout: 60_000 }, async (_, path) => {
  const film = bytesOf('film', 3_000_000);
  const origin = await Origin.start(new Map([['/film.mp4', film]]));
  const run = await startDemo('--origin', origin.url + path);
  const [, cdn] = await run.demo.prints(/ CDN +(http\S+\/)\n/);
  for (let view = 0; view < 2; view++) {
    const response = await fetch(`${cdn}film.mp4`);
    expect(film.equals(Buffer.from(await response.arrayBuffer()))).toBe(true);
  }
  await run.demo.prints(/origin share +50\.0%/);
  expect(origin.requests).toEqual(origin.requestsFor('/film.mp4'));
  await expectCleanStop(run);
});

test('--origin that is down names the cause, at the start and at a request', {
  timeout: 60_000,
}, async () => {
  const { demo } = await startDemo('--origin', `http://127.0.0.1:${await freePort()}`);
  const [, cdn] = await demo.prints(/ CDN +(http\S+\/)\n/);
  await demo.prints(/The origin cannot be reached: .*ECONNREFUSED/);
  expect((await fetch(`${cdn}film.mp4`)).status).toBe(502);
  await demo.prints(/the origin failed: .*ECONNREFUSED/);
});
