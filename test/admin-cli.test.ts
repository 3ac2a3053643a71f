import { readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { ADMIN_COMMANDS } from '../packages/cli/src/commands/admin/index.ts';
import { scratchDir } from './kit/cleanup.ts';
import { HOST } from './kit/cluster.ts';
import { outputInProcess } from './kit/in-process.ts';
import { freePort } from './kit/ports.ts';
import { type Rig, startRig } from './kit/rig.ts';
import { file } from './kit/scripted-origin.ts';
import { ADMIN_TOKEN } from './kit/service.ts';
import { colorcdn } from './kit/terminal.ts';
import { view } from './kit/viewer.ts';

let rig: Rig;
let cwd: string;
let controller: string;

const options = (env = {}) => ({
  cwd,
  env: { COLORCDN_CONTROLLER: controller, COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN, ...env },
});
const start = (line: string, env = {}) => colorcdn(line.split(' '), options(env));
const run = (line: string) => outputInProcess(line.split(' '), options());
const json = async (line: string) => JSON.parse(await run(`${line} --json`));

async function expectFailure(line: string, code: number, message: string | RegExp, env = {}) {
  const job = start(line, env);
  expect(await job.ended, line).toBe(code);
  expect(job.stderr).toMatch(/^colorcdn: [^\n]+\n$/);
  expect(job.stderr).toMatch(message);
}

beforeAll(async () => {
  rig = await startRig({ sites: ['a', 'b'] });
  cwd = await scratchDir();
  controller = rig.edges[0].options.controllerUrl;
});

it('has a command for each admin route, and a line in the manual for each command', async () => {
  const { paths } = await rig.admin.get('/openapi.json');
  const routes = Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations)
      .filter(([, { tags }]) => tags.includes('admin'))
      .map(([method]) => `${method.toUpperCase()} ${path.replace('/v1', '')}`),
  );
  expect(ADMIN_COMMANDS.flatMap(({ route, dryRun }) => [route, dryRun?.route ?? []].flat()).sort()).toEqual(
    routes.sort(),
  );
  const manual = await readFile(new URL('../docs/reference/flags.md', import.meta.url), 'utf8');
  for (const { usage } of ADMIN_COMMANDS)
    expect(manual).toContain(usage.includes(' ') ? `\`${usage}\`` : `# colorcdn ${usage}\n`);
});

it('edits the config by file and by part, guards against a lost update, and rolls back', async () => {
  const yaml = await run('config get');
  expect(yaml).toMatch(/^# config version 1\n/);
  await writeFile(join(cwd, 'config.yaml'), yaml.replace('cost: 1', 'cost: 2'));
  expect(await run('config set config.yaml --if-match 1')).toBe('config version 2 is in force\n');
  await expectFailure('links set a b --cost 3 --if-match 1', 1, 'the config is at version 2');
  expect(await run('config diff')).toMatch(/links\[a\/b\].cost +changed +1 +2\n/);

  await writeFile(join(cwd, 'c.yaml'), '\ufefflinks: [{ between: [b, c] }]\r\n', 'utf16le');
  await run('sites set c c.yaml');
  const page = JSON.parse(await start('sites list --limit 2 --json').output());
  expect(page).toMatchObject({ sites: [{}, {}], next: expect.any(String) });
  await run('config rollback 1');
  expect((await rig.admin.get('/v1/config')).sites).toHaveLength(2);
});

it('reads a list that is longer than a page', async () => {
  const links = Array.from({ length: 1001 }, (_, at) => ({ between: ['a', 'b'], cost: at + 1 }));
  await writeFile(join(cwd, 'links.json'), JSON.stringify(links));
  await run('links replace links.json');
  expect(await json('links list')).toMatchObject({ links, next: null });
  await rig.admin.call('POST', '/v1/config/rollback', { version: 1 });
});

it('drains a node, pins the plan and waits for jobs', async () => {
  expect(await run('nodes drain b')).toBe('node b is draining\n');
  expect(await run('nodes list')).toMatch(/^ID +SITE +STATE.*\na +a +up .* 1\.0 GiB .*\nb +b +draining +yes/);
  await rig.admin.call('POST', '/v1/nodes/b/undrain');
  expect(await run('plan pin')).toMatch(/^plan \d+ is in force, pinned\n/);
  expect(await run('recolor --dry-run --colors 2 --refine false')).toMatch(/effect.after.estimate.hops +\d/);

  const { path, requests } = rig.origin.add('a.ts', file(Buffer.from('segment')));
  expect(await json(`prewarm vod ${path} --wait`)).toMatchObject({ state: 'done', progress: { warmed: 1 } });
  await run(`purge vod --path ${path} --wait`);
  await view(rig.edges[0], path);
  expect(requests).toHaveLength(2);
  expect(await run(`explain http://${HOST}${path} --site b`)).toMatch(/^edge +b$/m);
  await rig.admin.untilCounted(1);
  expect(await run('stats')).toMatch(/^total +- +1 +7 B +0\.0%/m);
  await rig.admin.call('POST', '/v1/plan/unpin');
  await rig.admin.recolor();
  expect(await run('top')).toMatch(/^1 +\d B .* vod:/m);
});

it('makes a limited token, works with it, and revokes it', async () => {
  const [token] = /colorcdn_\w+/.exec(
    await run('tokens create acme --services vod --can read,purge,prewarm'),
  );
  const env = { COLORCDN_ADMIN_TOKEN: '', COLORCDN_LIMITED_TOKEN: token };
  const runLimited = (line: string) => outputInProcess(line.split(' '), options(env));
  const { path } = rig.origin.add('b.ts', file(Buffer.from('segment')));
  expect(await runLimited(`prewarm vod ${path} --wait`)).toMatch(/\bdone\b/);
  expect(await runLimited(`purge vod --path ${path} --wait`)).toMatch(/\bdone\b/);
  expect(await runLimited('stats')).toMatch(/^SCOPE.*\nservice +vod .*\ntotal /);
  expect(await runLimited('jobs')).toMatch(/^ID.*\n\S+ +purge +done.*\n\S+ +prewarm +done/);
  expect(await run('audit --limit 1')).toMatch(/limited +acme /);
  const [, id] = /^(\w+) +acme +vod +read, purge, prewarm/m.exec(await run('tokens'));
  await run(`tokens revoke ${id}`);
  await expectFailure('stats', 1, 'the token has been revoked', env);
});

it('exports to a private file and imports it', async () => {
  await run('export --output backup.json');
  expect((await stat(join(cwd, 'backup.json'))).mode & 0o077).toBe(0);
  await rig.admin.call('PUT', '/v1/links/a/b', { cost: 9 });
  await run('import backup.json');
  expect((await rig.admin.get('/v1/links/a/b')).cost).toBe(1);
});

it('prints no control character that came from the controller', async () => {
  const tag = '\x1b[2J\x9b\u202e\n';
  const { id } = await rig.admin.runJob('/v1/purges', { service: 'vod', tag });
  const [text, raw] = await Promise.all(
    ['', ' --json'].map((flag) => start(`jobs get ${id}${flag}`).output()),
  );
  expect(text).toContain('\\u001b[2J\\u009b\\u202e\\u000a');
  expect(raw).toMatch(/^[ -~\n]+$/);
  expect(JSON.parse(raw).purge.tag).toBe(tag);
});

it('tells failures apart by exit code', async () => {
  const stuck = rig.origin.add('stuck.ts', () => {});
  await expectFailure('prewarm vod --playlist /none.m3u8 --wait', 3, /job \S+ failed: /);
  await Promise.all([
    expectFailure('nodes drian a', 1, '"drian" is not one of list, get'),
    expectFailure('sites remove ..', 1, 'id: must be'),
    expectFailure('nodes list', 1, 'HTTP 401', { COLORCDN_ADMIN_TOKEN: 'wrong' }),
    expectFailure(`nodes list --controller ${rig.origin.url}`, 1, 'does not answer like a controller'),
    expectFailure(`nodes list --controller http://127.0.0.1:${await freePort()}`, 2, 'ECONNREFUSED'),
    expectFailure(`prewarm vod ${stuck.path} --wait --timeout 300ms`, 4, /jobs get \S+ --wait/),
  ]);
});
