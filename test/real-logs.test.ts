import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { openTrace } from '@colorcdn/sim';
import { expect, test } from 'vitest';
import { Child } from './kit/child.ts';
import { atEnd, scratchDir } from './kit/cleanup.ts';
import { startNginx } from './kit/nginx.ts';
import { freePort } from './kit/ports.ts';
import { describeWith, describeWithData, programPath, runProgram, sharedData } from './kit/programs.ts';
import { until } from './kit/until.ts';

const FILES = { 'a.m4s': 1000, 'b.m4s': 2000 };
const REQUESTS = [
  'GET /a.m4s',
  'HEAD /a.m4s',
  'GET /b.m4s?id=7',
  'GET /missing',
  'POST /a.m4s',
  'GET /a.m4s',
];
const DEMAND = [
  { object: expect.stringMatching(/\/a\.m4s$/), size: 1000 },
  { object: expect.stringMatching(/\/b\.m4s\?id=7$/), size: 2000 },
  { object: expect.stringMatching(/\/a\.m4s$/), size: 1000 },
];
const OWN_FORMAT = '$msec|$status|$request_method|$host$request_uri|$body_bytes_sent|$remote_addr';
const JSON_FORMAT =
  '{"time":"$time_iso8601","ip":"$remote_addr","request":"$request","status":$status,"size":$body_bytes_sent}';

async function startOrigin() {
  const dir = await scratchDir();
  for (const [name, size] of Object.entries(FILES)) await writeFile(join(dir, name), Buffer.alloc(size));
  const { url } = await startNginx({
    http: `log_format own '${OWN_FORMAT}'; log_format json escape=json '${JSON_FORMAT}';`,
    server: `root ${dir}; ${['combined', 'own', 'json'].map((name) => `access_log ${dir}/${name} ${name};`).join(' ')}`,
  });
  return { dir, url };
}

async function sendRequests(url: string): Promise<void> {
  for (const request of REQUESTS) {
    const [method, target] = request.split(' ');
    await (await fetch(url + target, { method })).arrayBuffer();
  }
}

const isWhole = (log: string) => log.split('\n').length > REQUESTS.length;

async function read(path: string, logFormat?: string) {
  const trace = await openTrace(path, undefined, { logFormat });
  const requests = [];
  for await (const batch of trace.batches()) requests.push(...batch);
  return { requests, notes: trace.notes.join() };
}

async function expectDemand(path: string, logFormat?: string): Promise<void> {
  const { requests, notes } = await read(path, logFormat);
  expect(requests).toMatchObject(DEMAND);
  expect(Math.abs(requests[0].time - Date.now() / 1000)).toBeLessThan(300);
  expect(notes).toContain(`${DEMAND.length} of ${REQUESTS.length} lines`);
}

describeWith(['nginx'], "nginx's logs", () => {
  test.each([['combined'], ['json'], ['own', OWN_FORMAT]])(
    '%s gives the requests back',
    async (name, format) => {
      const { dir, url } = await startOrigin();
      await sendRequests(url);
      await until('all is logged', async () => isWhole(await readFile(join(dir, name), 'utf8')));
      await expectDemand(join(dir, name), format);
    },
  );
});

describeWith(['nginx', 'varnishd', 'varnishncsa'], "Varnish's log", () => {
  test('gives the requests back', async () => {
    const [{ dir, url }, work, port] = [await startOrigin(), await scratchDir(), await freePort()];
    const network = ['-a', `127.0.0.1:${port}`, '-b', new URL(url).host, '-T', 'none'];
    const options = ['-F', '-j', 'none', '-n', work, '-s', 'malloc,16m'];
    const varnish = new Child('Varnish', programPath('varnishd'), [...options, ...network]);
    atEnd(() => varnish.stop());
    await varnish.line(/Child starts/);
    await sendRequests(`http://127.0.0.1:${port}`);
    const log = await until('all is logged', async () => {
      const text = await runProgram('varnishncsa', ['-d', '-n', work]);
      return isWhole(text) && text;
    });
    await writeFile(join(dir, 'varnish'), log);
    await expectDemand(join(dir, 'varnish'));
  });
});

describeWithData('the same requests in other formats', () => {
  const LOGS = ['caddy', 'cloudfront', 'compose', 'nginx-json', 'squid', 'syslog', 'timestamp-first', 'torn'];
  async function targetsIn(name: string) {
    const { requests } = await read(sharedData('../cases/logs', name));
    return requests.map(({ time, object }) => [Math.floor(time), object.replace('video.example.com', '')]);
  }

  test.each([...LOGS.map((name) => `${name}.log`), 'export.csv'])(
    '%s reads as the baseline',
    async (name) => {
      expect(await targetsIn(name)).toEqual(await targetsIn('baseline.log'));
    },
  );
});
