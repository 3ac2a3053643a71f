// The commands do what they seem to: no flag is dropped, no pattern is taken literally, and no dangerous step is silent.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Command, Option } from 'commander';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { program } from '../packages/cli/dist/program.js';
import { ADMIN_COMMANDS } from '../packages/cli/src/commands/admin/index.ts';
import { scratchDir } from './kit/cleanup.ts';
import { SAMPLES } from './kit/flag-samples.ts';
import { runInProcess } from './kit/in-process.ts';
import { type Rig, startRig } from './kit/rig.ts';
import { file } from './kit/scripted-origin.ts';
import { ADMIN_TOKEN } from './kit/service.ts';
import { view } from './kit/viewer.ts';

/** Stated apart from the commands, so that a flag which should collect its values, or should not, shows here. */
const COLLECTING = `controller --redis-sentinels, edge --public-addresses, sim --origin, sim --site-capacity,
  sim --scheme, sim --trace, sim --site-demand, purge --path, purge --prefix, purge --tag, prewarm --playlist,
  edge --proxy-protocol, edge --trusted-proxies, resolver --proxy-protocol, resolver --trusted-proxies,
  tokens create --services, tokens create --can`;

/** Each flag that takes a value, by its whole name. */
function flagsOf(command: Command, words: string[] = []): [name: string, Command, Option][] {
  const own = command.options.filter(({ required }) => required);
  return [
    ...own.map((option) => [[...words, option.long].join(' '), command, option]),
    ...command.commands.flatMap((each) => flagsOf(each, [...words, each.name()])),
  ];
}

/** A program parses only once and is slow to make, so one serves all flags for the same values. */
const programs = new Map<string, Map<string, () => unknown>>();

/** What the command would get for the flag, without running it. */
function parsed(name: string, values: string[]): unknown {
  const parserOf = (command: Command, option: Option) => {
    let result: unknown;
    const parse = () => {
      try {
        command.parseOptions(values.flatMap((value) => [option.long, value]));
        return command.getOptionValue(option.attributeName());
      } catch (error) {
        return error;
      }
    };
    return () => (result ??= parse());
  };
  const key = values.join(' ');
  if (!programs.has(key))
    programs.set(key, new Map(flagsOf(program()).map(([each, ...flag]) => [each, parserOf(...flag)])));
  return programs.get(key).get(name)();
}

it('collects each repeated flag of each command, or warns that the last value counts', () => {
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => stderr.mockRestore());
  const collecting = [];
  for (const [name, , option] of flagsOf(program())) {
    const given = (...values: string[]) => parsed(name, values);
    const [first, second] = SAMPLES.find(([value]) => !(given(value) instanceof Error)) ?? [];
    expect(first, `a sample for ${name}`).toBeDefined();
    stderr.mockClear();
    const both = given(first, second);
    if (stderr.mock.calls.length > 0) {
      expect(String(stderr.mock.calls[0][0]), name).toContain(`${option.long} is given more than once`);
      expect(both, name).toEqual(given(second));
    } else {
      collecting.push(name);
      for (const value of [first, second]) expect(both, name).not.toEqual(given(value));
    }
  }
  expect(collecting.sort()).toEqual(COLLECTING.split(/,\s+/).sort());
});

describe('against a running CDN', () => {
  let rig: Rig;
  let cwd: string;

  beforeAll(async () => {
    rig = await startRig({ sites: ['a', 'b', 'c'] });
    cwd = await scratchDir();
  });

  function run(line: string) {
    const env = {
      COLORCDN_CONTROLLER: rig.edges[0].options.controllerUrl,
      COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN,
    };
    return runInProcess(line.split(' '), { cwd, env });
  }

  async function expectWarning(line: string, warning: string | undefined) {
    const { code, stderr } = await run(line);
    expect(code, `${line}: ${stderr}`).toBe(0);
    expect(stderr, line).toEqual(warning ? expect.stringContaining(warning) : '');
  }

  it("sends no flag that the controller doesn't know", async () => {
    const { paths, components } = await rig.admin.get('/openapi.json');
    for (const { usage, route, flags = {}, body } of ADMIN_COMMANDS) {
      const [method, path] = route.split(' ');
      const { parameters = [], requestBody } = paths[`/v1${path}`][method.toLowerCase()];
      const names = Object.keys(flags).map((spec) =>
        spec
          .slice(2)
          .split(' ')[0]
          .replace(/-(.)/g, (_, letter) => letter.toUpperCase()),
      );
      if (names.length === 0) continue;
      const input = Object.fromEntries(names.map((name) => [name, '1']));
      const schema = requestBody?.content['application/json'].schema;
      const { properties = {} } = components.schemas[schema?.$ref?.split('/').at(-1)] ?? schema ?? {};
      const known = [...parameters.map(({ name }) => name), ...Object.keys(properties)];
      expect(known, usage).toEqual(expect.arrayContaining(Object.keys((await body?.(input)) ?? input)));
    }
  });

  it('purges each path, prefix and pattern that is given, and nothing else', async () => {
    const paths = ['/one.ts', '/two.ts', '/show/1.ts', '/film/hd/1.ts', '/M*A*S*H.ts', '/spared.ts'];
    const resources = paths.map((path) => rig.origin.add(path, file(Buffer.from('video'))));
    const viewAll = () => Promise.all(paths.map((path) => view(rig.edges[0], path)));
    await viewAll();
    const { code, stdout } = await run(
      'purge --path /one.ts vod --path /two.ts --prefix /show/ --path /film/* --path /M*A*S*H.ts --wait --json',
    );
    expect([code, ...JSON.parse(stdout).jobs.map(({ state }) => state)]).toEqual([
      0,
      ...Array(5).fill('done'),
    ]);
    await viewAll();
    expect(resources.map(({ requests }) => requests.length)).toEqual([2, 2, 2, 2, 2, 1]);
  });

  it('refuses a pattern that it cannot match, before it purges anything', async () => {
    const count = async () => (await rig.admin.get('/v1/jobs?kind=purge')).jobs.length;
    const before = await count();
    for (const path of ['/a/*.ts', '/a/seg*.ts', '/*/a', '/**/a/*']) {
      expect(await run(`purge vod --path /fine --path ${path}`)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('only at the end'),
      });
      expect((await rig.admin.send('POST', '/v1/purges', { service: 'vod', prefix: path })).status).toBe(400);
    }
    expect(await run('purge vod')).toMatchObject({ code: 1, stderr: expect.stringContaining('exactly one') });
    expect(await count()).toBe(before);
  });

  it.each([
    ['--path /a.ts?acl=/*/x', undefined],
    ['--prefix /a/', undefined],
    ['--prefix /', 'all of service "vod"'],
    ['--path /**', 'all of service "vod"'],
    ['--prefix /映画/*', 'the prefix "/映画/"'],
    ['--path /a/', 'is one URL'],
    ['--path /a/{1,2}.ts', 'letter for letter'],
    ['--tag season-*', 'letter for letter'],
  ])('purge %s warns of %s', (flags, warning) => expectWarning(`purge vod ${flags}`, warning));

  it('prewarms each playlist, and fails for one that gives it nothing to do', async () => {
    const playlist = (name: string, url: string) =>
      rig.origin.add(name, file(Buffer.from(`#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n${url}\n`))).path;
    const own = playlist('own.m3u8', rig.origin.add('warm.ts', file(Buffer.from('video'))).path);
    const foreign = playlist('foreign.m3u8', 'http://elsewhere.invalid/1.ts');
    const { code, stdout } = await run(`prewarm vod --playlist ${own} --playlist ${foreign} --wait --json`);
    expect([code, ...JSON.parse(stdout).jobs.map(({ state }) => state)]).toEqual([3, 'done', 'failed']);
  });

  it('sets one-way links, as long as every site can reach every other', async () => {
    expect((await run('links set a b --one-way')).stderr).toContain('leave no way from "b" to "a"');
    await expectWarning('links set c a --one-way --cost 5', undefined);
    await expectWarning('links set a c --one-way --cost 0.5', undefined);
    await expectWarning('links set b c --cost 9', undefined);
    await rig.admin.recolor();
    const { services } = await rig.admin.get('/v1/nodes/c/routes');
    expect(services[0].routes.find(({ to }) => to === 'origin')).toMatchObject({ via: 'a', cost: 6 });
    await expectWarning('links remove c a', undefined);
    expect((await rig.admin.get('/v1/links')).links.at(-1)).toEqual({
      between: ['a', 'c'],
      cost: 0.5,
      oneWay: true,
    });
  });

  it('warns of the last edge of a site, and of the CDN', async () => {
    await expectWarning('nodes drain a', 'last edge in service at site "a"');
    await expectWarning('nodes drain a', undefined);
    await run('nodes drain b');
    await expectWarning('nodes drain c', 'With no other up');
    for (const id of 'abc') await expectWarning(`nodes undrain ${id}`, undefined);
  });

  it('checks a config with no controller, and shows a change with its dangers without making it', async () => {
    const config = await rig.admin.get('/v1/config');
    await writeFile(join(cwd, 'empty.json'), JSON.stringify({ ...config, services: [] }));
    await writeFile(join(cwd, 'broken.json'), JSON.stringify({ ...config, servces: [] }));
    const check = async (name: string) =>
      (await runInProcess(['config', 'check', name], { cwd, env: {} })).code;
    expect([await check('empty.json'), await check('broken.json'), await check('none.json')]).toEqual([
      0, 1, 1,
    ]);
    expect(await run('config set empty.json --dry-run')).toEqual({
      code: 0,
      stdout: expect.stringMatching(/services\[vod\] +removed/),
      stderr: expect.stringContaining('removes services'),
    });
    expect(await rig.admin.get('/v1/config')).toEqual(config);
  });

  it('warns of what a change or an import takes from viewers', async () => {
    const service = await rig.admin.get('/v1/services/vod');
    await writeFile(join(cwd, 'vod.json'), JSON.stringify(service));
    await run('export --output backup.json');
    const signing = { keys: [{ id: 'k', secret: 'a-secret-that-is-long-enough' }] };
    await rig.admin.call('PUT', '/v1/services/vod', { ...service, signing });
    await expectWarning('services set vod vod.json', 'removes signing');
    await rig.admin.call('PUT', '/v1/services/vod', { ...service, hosts: ['old.test'] });
    await expectWarning('services set vod vod.json', 'removes hosts that viewers may be using: "old.test"');
    await expectWarning('services remove vod', 'will be turned away: "vod"');
    await expectWarning('sites remove c', 'will get no more viewers: "c"');
    await expectWarning('import backup.json', 'the store was not empty');
  });
});
