import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchDir } from './kit/cleanup.ts';
import { Origin } from './kit/origin.ts';
import { freePort } from './kit/ports.ts';
import { colorcdn, Job } from './kit/terminal.ts';

const TOKENS = { COLORCDN_ADMIN_TOKEN: 'admin-token', COLORCDN_CLUSTER_TOKEN: 'cluster-token' };
const LISTENING = /^.*"msg":"listening".*$/m;

/** Each service's least command line. Its controller is not there, which a service must not mind. */
async function commandLine(service, listen = '0') {
  const controller = `--controller http://127.0.0.1:${await freePort()}`;
  const flags = {
    controller: `--listen ${listen}`,
    edge: `${controller} --id a --site tokyo --capacity 8MiB --listen ${listen}`,
    resolver: `${controller} --dns 0 --http ${listen}`,
  };
  return [service, ...flags[service].split(' '), '--data', await scratchDir()];
}

async function expectRefusal(job, message) {
  expect(await job.ended).toBe(1);
  expect(job.stderr).toMatch(/^colorcdn: [^\n]+\n$/);
  expect(job.stderr).toMatch(message);
}

describe.each([
  ['controller', '--listen'],
  ['edge', '--listen'],
  ['resolver', '--http'],
])('colorcdn %s', (service, portFlag) => {
  test.each(['SIGTERM', 'SIGINT'])(
    'listens on loopback, and closes on %s with its log whole',
    async (signal) => {
      const job = colorcdn(await commandLine(service), { env: TOKENS });
      expect((await job.prints(LISTENING))[0]).toContain('127.0.0.1');
      expect(await job.signal(signal)).toBe(0);
      expect(JSON.parse(job.stdout.trimEnd().split('\n').at(-1)).msg).toBe('stopped');
      expect(job.stderr).toBe('');
    },
  );

  test('names a taken port', async () => {
    const taken = new URL((await Origin.start(new Map())).url).host;
    const job = colorcdn(await commandLine(service, taken), { env: TOKENS });
    await expectRefusal(job, `${portFlag}: cannot listen on ${taken}: the port is already in use`);
  });

  test('names a missing token', async () => {
    const job = colorcdn(await commandLine(service), { env: { ...TOKENS, COLORCDN_CLUSTER_TOKEN: '' } });
    await expectRefusal(job, 'COLORCDN_CLUSTER_TOKEN is not set');
  });
});

test('a service under npx ends with npx', async () => {
  const job = new Job(['npx', '--no', 'colorcdn', ...(await commandLine('resolver'))], { env: TOKENS });
  await job.prints(LISTENING);
  await job.signal('SIGTERM');
  expect(job.stdout).toContain('"msg":"stopped"');
});

describe('flags', () => {
  test.each([
    ['egde', /unknown command 'egde'.*Did you mean edge/],
    ['controller --data d --lisen :1', /unknown option '--lisen'/],
    ['controller', /required option '--data <DIR>'/],
    ['controller --listen 127.0.0.1:70000', /--listen: "127.0.0.1:70000" is not HOST:PORT/],
    ['controller --redis user:secret@host', /--redis: must be a redis:\/\/ or rediss:\/\/ URL\n/],
    ['edge --capacity lots', /--capacity: "lots" is not a size/],
    ['edge --public-addresses 192.0.2.1,edge', /--public-addresses: .* IP addresses/],
    ['demo --origin origin.test', /--origin: must be an http/],
  ])('%s is refused in one line', async (line, message) => {
    await expectRefusal(colorcdn(line.split(' '), { env: TOKENS }), message);
  });

  test('come from variables too, where the command line wins and an empty one is unset', async () => {
    const port = await freePort();
    const variables = { COLORCDN_DATA: await scratchDir(), COLORCDN_LISTEN: 'wrong', COLORCDN_REDIS: '' };
    const env = { ...TOKENS, ...variables };
    await expectRefusal(colorcdn(['controller'], { env }), 'COLORCDN_LISTEN: "wrong" is not HOST:PORT');
    await colorcdn(['controller', '--listen', `:${port}`], { env }).prints(LISTENING);
    expect((await fetch(`http://127.0.0.1:${port}/healthz`)).status).toBe(200);
  });
});

test('--config seeds the controller from a file as Windows saves it', async () => {
  const [dir, port] = [await scratchDir(), await freePort()];
  const text = '\uFEFFsites:\r\n  - id: zurich # Zürich\r\nservices: []\r\n';
  await writeFile(join(dir, 'cdn.yaml'), text, 'utf16le');
  const args = ['controller', '--listen', `${port}`, '--data', 'state', '--config', 'cdn.yaml'];
  await colorcdn(args, { cwd: dir, env: TOKENS }).prints(LISTENING);
  const headers = { authorization: `Bearer ${TOKENS.COLORCDN_ADMIN_TOKEN}` };
  const response = await fetch(`http://127.0.0.1:${port}/v1/config`, { headers });
  expect(await response.json()).toMatchObject({ sites: [{ id: 'zurich' }] });
});

test('a bad --config is refused in one line', async () => {
  const cwd = await scratchDir();
  await writeFile(join(cwd, 'cdn.yaml'), 'sites: [{ id: a }]\nservices: []\nzome: cdn.test\n');
  const job = colorcdn(['controller', '--data', 'state', '--config', 'cdn.yaml'], { cwd, env: TOKENS });
  await expectRefusal(job, 'cdn.yaml:3: zome: unknown key');
});
