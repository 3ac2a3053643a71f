import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { start, TOKENS } from '../packages/controller/test/harness.ts';
import { scratchDir } from './kit/cleanup.ts';
import { colorcdn } from './kit/terminal.ts';

const configText = (key: string, rules = '') => `sites: [{ id: a }]
services:
  - id: vod
    hosts: [video.example]
    origins:
      - url: http://127.0.0.1:9
        headers:
          X-Key: ${key}
    rules:
      - ttl: 1s
${rules}`;

async function runOn(text: string, line: string, env = {}) {
  const cwd = await scratchDir();
  await writeFile(join(cwd, 'c.yaml'), text);
  const job = colorcdn(line.split(' '), { cwd, env });
  return { code: await job.ended, stdout: job.stdout, stderr: job.stderr };
}

const check = (text: string) => runOn(text, 'config check c.yaml');

it('checks a file without a controller, and gives each mistake its line', async () => {
  expect(await check(configText('hush'))).toMatchObject({ code: 0, stderr: '' });
  const { code, stderr } = await check(configText('hush', '      - origins: [x]\n'.repeat(7)));
  expect(code).toBe(1);
  expect(stderr.match(/c\.yaml:\d+: \S+/g)).toEqual(
    [1, 2, 3, 4, 5, 6, 7].map((at) => `c.yaml:${10 + at}: services[0].rules[${at}].origins[0]:`),
  );
});

it.each(['*hush', '!hush x', '|hush', '"hush\\q"'])(
  'keeps the secret %s out of a YAML error',
  async (key) => {
    const { code, stderr } = await check(configText(key));
    expect(code).toBe(1);
    expect(stderr).toMatch(/^(?!.*hush).*in quotes/);
  },
);

it('shows a change without making it, and puts back what it printed', async () => {
  const api = await start({ seed: undefined });
  const env = {
    COLORCDN_CONTROLLER: `http://127.0.0.1:${api.endpoint.port}`,
    COLORCDN_ADMIN_TOKEN: TOKENS.admin,
  };
  expect((await runOn(configText('<secret>'), 'config set c.yaml --dry-run', env)).stderr).toContain(
    'needs its value',
  );
  await runOn(configText('007'), 'config set c.yaml', env);

  const { stdout } = await runOn(configText('hush'), 'config set c.yaml --dry-run', env);
  expect(stdout).toMatch(/^(?!.*hush).*origins\[0\]\.headers\.X-Key +changed/s);
  const printed = (await runOn('', 'config get', env)).stdout;
  expect((await runOn(printed, 'config set c.yaml', env)).stdout).toBe('config version 1 is in force\n');
  const served = await api.call('GET', '/cluster/v1/config', undefined, { 'colorcdn-role': 'edge' });
  expect(served.body.config.services[0].origins[0].headers).toEqual({ 'X-Key': '007' });
});
