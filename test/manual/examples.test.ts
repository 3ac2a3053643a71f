// The manual's shell examples, as bash runs them for a reader. Only the ports and the origin are changed.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { Admin } from '../kit/admin.ts';
import { scratchDir } from '../kit/cleanup.ts';
import { Origin } from '../kit/origin.ts';
import { freePort } from '../kit/ports.ts';
import { describeWith } from '../kit/programs.ts';
import { ADMIN_TOKEN } from '../kit/service.ts';
import { Job, ROOT } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';
import { examplesIn } from './pages.ts';

const PLAYLIST = '#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXT-X-ENDLIST\n';
const DEFAULT_PORTS = /\b(?:8700|8080|5300|8300)\b/g;

/** Any command that fails, and any status from 400 up, fails the example. */
const SHELL = `
set -eo pipefail
export COLORCDN_CONTROLLER=http://127.0.0.1:8700
curl() { command curl --fail --noproxy '*' "$@"; }
colorcdn() {
  case $1 in
    controller) set -- "$@" --listen 8700 ;;
    edge) set -- "$@" --listen 8080 ;;
    resolver) set -- "$@" --dns 5300 --http 8300 ;;
  esac
  "$NODE" "$COMMAND" "$@"
}
`;

const examples = (page: string) => examplesIn(`docs/${page}.md`, 'sh');
const [API_FUNCTION] = examples('reference/api')[0].split('\n');

describeWith(['dig'], 'the manual', () => {
  const ports = {};
  const env = {
    NODE: process.execPath,
    COMMAND: join(ROOT, 'bin/colorcdn.js'),
    COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN,
  };
  let cwd: string;
  let admin: Admin;
  let services: Job;

  function start(example: string): Job {
    const script = [SHELL, API_FUNCTION, example].join('\n').replace(DEFAULT_PORTS, (port) => ports[port]);
    const withOurToken = script.replace(/(COLORCDN_ADMIN_TOKEN=)(?:\$\(.*?\)|\.\.\.)/, `$1${ADMIN_TOKEN}`);
    return new Job(['bash', '-c', withOurToken], { cwd, env });
  }
  const run = (...examples: string[]) => start(examples.join('\n')).output();

  beforeAll(async () => {
    for (const port of [8700, 8080, 5300, 8300]) ports[port] = await freePort();
    const origin = await Origin.start(new Map([['/films/a/master.m3u8', Buffer.from(PLAYLIST)]]));
    const [config] = examplesIn('docs/reference/configuration.md', 'yaml');
    cwd = await scratchDir();
    await writeFile(join(cwd, 'cdn.yaml'), config.replace('http://origin.example.net', origin.url));
    admin = new Admin(`http://127.0.0.1:${ports[8700]}`);
    services = start(`${examples('reference/configuration')[0]}\nwait`);
    await services.prints(/(?:"listening".*){3}/s);
    await until('the edge has a plan', async () => (await admin.liveNodes())[0]?.planVersion);
  });

  it('finds an edge by DNS and by redirect', async () => {
    const [, ...questions] = examples('reference/resolver')[0].split('\n');
    const ask = () => run(...questions).catch(() => '');
    const answers = await until(
      'the resolver knows the edge',
      async () => (await ask()).match(/.*302.*/s)?.[0],
    );
    expect(answers).toMatch(/\sA\s+127\.0\.0\.1\n/);
    expect(answers).toContain(`http://127.0.0.1:${ports[8080]}/`);
  });

  it('calls the API, starts jobs and explains a request', async () => {
    expect(
      await run(
        ...examples('reference/api'),
        ...examples('reference/jobs'),
        ...examples('reference/statistics'),
      ),
    ).toContain('"tokyo-1"');
    const { jobs } = await admin.get('/v1/jobs');
    expect(jobs.map(({ kind }) => kind)).toEqual(
      expect.arrayContaining(['recolor', 'purge', 'dry-run', 'prewarm']),
    );
  });

  it('runs the admin commands', async () => {
    expect(
      await run(...examples('reference/cli').map((text) => text.replace('--if-match 7', '--if-match 1'))),
    ).toContain('tokyo-1');
    expect((await admin.get('/v1/sites/kobe')).networks).toEqual(['203.0.113.0/24']);
  });

  it('changes the config, rolls it back, and drains a node', async () => {
    expect(await run(...examples('reference/changes').slice(0, -1))).toContain('"drained":true');
    expect((await admin.get('/v1/sites')).sites).toHaveLength(2);
  });

  it('takes a backup and puts it back', async () => {
    expect(await run(...examples('reference/controllers'))).toContain('"configVersion"');
    await run(...examples('operate/controllers'));
    expect((await admin.get('/v1/audit')).entries[0]).toMatchObject({ path: '/v1/import', status: 200 });
  });

  it("does an operator's daily tasks by command", async () => {
    const [{ version }] = (await admin.get('/v1/config/versions')).versions;
    const changes = examples('operate/changes').join('').replace('--if-match 7', `--if-match ${version}`);
    expect(await run(changes)).toContain('kobe');
    expect(await run(...examples('operate/jobs'))).toContain('movedShare');
    expect(await run(...examples('operate/monitoring'))).toContain('ORIGIN-SHARE');
    // The status may be any, and its exit code with it.
    const [status, explain] = examples('operate/troubleshooting');
    expect(await run(`${status.trim()} || true`)).toContain('The last minute');
    expect(await run(explain)).toMatch(/^holders +tokyo-1$/m);
  }, 120_000);

  it('gives a customer a token and a bill', async () => {
    const [token, bill] = examples('operate/customers');
    const printed = await run(token, bill, 'cat march.csv');
    expect(printed).toMatch(/^token +colorcdn_\w+$/m);
    expect(printed).toContain('service,from,to,bytes,requests,p95BitsPerSecond');
  });

  it('checks a config with rules, puts it in force and explains a URL', async () => {
    const { services } = parse(examplesIn('docs/features/rules.md', 'yaml')[0]);
    await writeFile(join(cwd, 'config.yaml'), stringify({ ...(await admin.get('/v1/config')), services }));
    expect(await run(...examples('features/rules'))).toMatch(/^key +\/films\/42\/1\.ts\? \w+$/m);
  });

  it('signs a URL', async () => {
    expect(await run(...examples('features/signed-urls'))).toContain('/_colorcdn/token/v1~k1~');
  });

  it('simulates a mesh', async () => {
    expect(await run(`${examples('evaluate/simulator')[0].split('\n')[0]} --scheme refined`)).toMatch(
      /refined +\d/,
    );
  });
});
