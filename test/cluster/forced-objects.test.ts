// What a rule has forced into the cache, at real processes: between workers, and on a disk that the release takes over.
import { expect, it } from 'vitest';
import { scratchDir } from '../kit/cleanup.ts';
import { freePort } from '../kit/ports.ts';
import { hasRelease, releasedProgram } from '../kit/released.ts';
import { startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { ServiceProcess } from '../kit/service.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const FORCING = { match: { paths: ['/forced/**'] }, ttl: '1h', force: true };

async function start() {
  const { origin, admin, edges } = await startRig({ sites: ['a'], service: { rules: [FORCING] } });
  await edges[0].stop();
  const listen = `127.0.0.1:${await freePort()}`;
  const controller = edges[0].options.controllerUrl;
  const flags = { controller, id: 'a', site: 'a', listen, capacity: '64MiB', data: await scratchDir() };
  const edge = { url: `http://${listen}` };
  const untilServing = () => until('the edge serves', async () => (await view(edge, '/none')).status === 404);
  const add = (path: string, control: string) =>
    origin.add(path, file(Buffer.from('film'.repeat(100)), { 'cache-control': control }));
  /** New connections go to the workers in turn. */
  async function cost({ path, requests }: ReturnType<typeof add>) {
    const before = requests.length;
    for (let turn = 0; turn < 4; turn++)
      expect((await view(edge, path, { connection: 'close' })).status).toBe(200);
    return requests.length - before;
  }
  return { admin, flags, untilServing, add, cost };
}

it('every worker follows a changed rule', { timeout: 90_000 }, async () => {
  const { admin, flags, untilServing, add, cost } = await start();
  await new ServiceProcess('edge', { ...flags, workers: 2 }).start();
  await untilServing();
  const [forced, plain] = [add('/forced/a.ts', 'private'), add('/a.ts', 'max-age=3600')];
  expect([await cost(forced), await cost(plain)]).toEqual([1, 1]);
  await admin.setService({ rules: [{ match: { paths: [plain.path] }, ttl: '0s' }] });
  expect([await cost(forced), await cost(plain)]).toEqual([4, 4]);
});

it.skipIf(!hasRelease)(
  'the release serves no forced object, and all others (needs git and its history)',
  { timeout: 240_000 },
  async () => {
    const program = await releasedProgram();
    const { admin, flags, untilServing, add, cost } = await start();
    const edge = new ServiceProcess('edge', flags);
    await edge.start();
    await untilServing();
    const [forced, plain] = [add('/forced/a.ts', 'private'), add('/a.ts', 'max-age=3600')];
    expect([await cost(forced), await cost(plain)]).toEqual([1, 1]);
    await admin.setService({ rules: undefined });
    await edge.kill();

    await new ServiceProcess('edge', flags, {}, program).start();
    await untilServing();
    expect([await cost(forced), await cost(plain)]).toEqual([4, 0]);
  },
);
