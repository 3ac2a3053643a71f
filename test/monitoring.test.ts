import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
import { makeAuthority, tlsDirWith } from './kit/certificates.ts';
import { scratchDir } from './kit/cleanup.ts';
import { HOST, layOutCluster } from './kit/cluster.ts';
import { bytesOf, Origin } from './kit/origin.ts';
import { freePort } from './kit/ports.ts';
import { describeWith, programPath, runProgram } from './kit/programs.ts';
import { ScriptedApiServer } from './kit/scripted-api-server.ts';
import { ServiceProcess } from './kit/service.ts';
import { ROOT } from './kit/terminal.ts';
import { chain } from './kit/topologies.ts';
import { until } from './kit/until.ts';
import { view } from './kit/viewer.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const rules = parse(read('deploy/prometheus/alerts.yaml')).groups.flatMap((group) => group.rules);
const queries = JSON.parse(read('deploy/grafana/colorcdn.json')).panels.flatMap(({ targets }) => targets);
const seriesIn = (text) => text.match(/^colorcdn_\S+/gm).sort();
const anyAddress = async () => `127.0.0.1:${await freePort()}`;

describeWith(['promtool'], 'the alert rules and the dashboard', () => {
  it('pass their rule tests', async () => {
    const tests = join(ROOT, 'deploy/prometheus/alerts.test.yaml');
    expect(await runProgram('promtool', ['test', 'rules', tests])).toContain('SUCCESS');
  });

  it('have a rule test and advice for each alert', () => {
    for (const { alert } of rules) {
      expect(read('deploy/prometheus/alerts.test.yaml')).toContain(`alertname: ${alert}\n`);
      expect(read('docs/operate/alerts.md')).toContain(`\`${alert}\``);
    }
  });

  it('hold only valid queries', async () => {
    const file = join(await scratchDir(), 'queries.json');
    const records = queries.map(({ expr }, at) => ({
      record: `query${at}`,
      expr: expr.replaceAll('$__rate_interval', '1m'),
    }));
    writeFileSync(file, JSON.stringify({ groups: [{ name: 'dashboard', rules: records }] }));
    expect(await runProgram('promtool', ['check', 'rules', file])).toContain(`${queries.length} rules found`);
  });
});

describeWith(['promtool', 'dig'], 'the metrics of the services', () => {
  let scrape: () => Promise<string[]>;
  let visit: (word: string) => Promise<void>;

  beforeAll(async () => {
    const origin = await Origin.start(new Map([['/film.mp4', bytesOf('film', 1000)]]));
    const topology = chain({ id: 'only' });
    const { controller, admin } = await layOutCluster({
      topology,
      origin: { url: origin.url, site: 'only' },
    });
    const [listen, tls, http, edgeOps, resolverOps] = await Promise.all(
      Array.from({ length: 5 }, anyAddress),
    );
    const dnsPort = String(await freePort());
    const common = async (ops) => ({ controller: controller.url, data: await scratchDir(), ops });
    const edge = new ServiceProcess('edge', {
      ...(await common(edgeOps)),
      id: 'only',
      site: 'only',
      listen,
      capacity: '8MiB',
      'tls-listen': tls,
      'tls-dir': await tlsDirWith((await makeAuthority()).issue('edge', [HOST])),
    });
    const resolver = new ServiceProcess('resolver', {
      ...(await common(resolverOps)),
      dns: `127.0.0.1:${dnsPort}`,
      http,
    });
    const [rollout] = await Promise.all([
      (await ScriptedApiServer.start()).startRollout(),
      ...[controller, edge, resolver].map((service) => service.start()),
    ]);
    const urls = [controller.url, `http://${edgeOps}`, `http://${resolverOps}`, rollout.opsUrl];
    for (const url of urls) await until(`${url} is ready`, async () => (await fetch(`${url}/readyz`)).ok);
    await admin.recolor();

    scrape = () => Promise.all(urls.map(async (url) => (await fetch(`${url}/metrics`)).text()));
    visit = async (word) => {
      for (const server of [listen, http].map((address) => ({ url: `http://${address}` }))) {
        for (const target of [`/film.mp4?${word}`, `/${word}.ts`]) await view(server, target);
        await view(server, '/', { host: `${word}.example` });
      }
      for (const path of [`/${word}`, `/ui/${word}`, `/v1/jobs/${word}`]) await admin.send('GET', path);
      await runProgram('dig', ['@127.0.0.1', '-p', dnsPort, HOST, `${word}.cdn.test`, `${word}.example`]);
    };
    await visit('first');
  }, 60_000);

  it('pass promtool', async () => {
    for (const input of await scrape()) {
      expect(input).toContain('colorcdn_process_resident_bytes');
      execFileSync(programPath('promtool'), ['check', 'metrics'], { input, stdio: 'pipe' });
    }
  });

  it('gain no series from new hosts, paths, names and ids', async () => {
    // The cluster's own calls and jobs may each happen for the first time meanwhile.
    const visitors = async () =>
      seriesIn((await scrape()).join('')).filter((name) => !/job_seconds|status="20\d"/.test(name));
    const before = await visitors();
    for (const word of ['second', 'third']) await visit(word);
    expect(await visitors()).toEqual(before);
    expect((await scrape()).join('')).not.toMatch(/="[^"]*(?:first|second|third)/);
  });

  it('include each one that a rule or the dashboard names, with the labels that it selects by', async () => {
    const text = (await scrape()).join('');
    const named = [...rules, ...queries].flatMap(({ expr }) => [
      ...expr.matchAll(/(colorcdn_\w+)(\{.*?\})?/g),
    ]);
    expect(named.length).toBeGreaterThan(rules.length);
    for (const [, name, selector = ''] of named) {
      expect(text).toContain(`# TYPE ${name.replace(/_(?:count|bucket)$/, '')} `);
      for (const label of selector.match(/\w+=/g) ?? [])
        expect(text).toMatch(RegExp(`^${name}\\S*[{,]${label}`, 'm'));
    }
  });
});
