import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startRig } from '../kit/rig.ts';

it('has an edge follow a recolor that changes nothing, and a pause, without a download', async () => {
  const { admin, edges } = await startRig({ sites: ['a'] });
  const [edge] = edges;
  const saved = async () => JSON.parse(await readFile(join(edge.options.dataDir, 'plan.json'), 'utf8')).value;
  const before = await saved();

  await admin.call('POST', '/v1/plan/pause');
  const { version } = await admin.recolor();
  expect(version).toBeGreaterThan(before.document.version);
  expect(await edge.metric('plan_version')).toBe(version);
  expect(await saved()).toEqual(before);

  const config = await admin.get('/v1/config');
  await admin.call('PUT', '/v1/config', { ...config, coloring: { ...config.coloring, lruShare: 0.5 } });
  const changed = await admin.recolor();
  expect((await saved()).document).toMatchObject({ version: changed.version, lruShare: 0.5 });
});
