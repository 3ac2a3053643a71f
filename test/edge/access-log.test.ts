// The edge writes a request's line by itself, so any text must come out as the logger would have written it.
import { createRelayLogger } from '@colorcdn/runtime';
import { beforeAll, expect, it } from 'vitest';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const lines: string[] = [];
let rig: Rig;
beforeAll(async () => {
  const logger = createRelayLogger('edge', 'info', (line) => lines.push(line)).child({ worker: 3 });
  rig = await startRig({ sites: ['a'], edge: { logger } });
});

async function lineFor(target: string, headers?: Record<string, string>) {
  lines.length = 0;
  await view(rig.edges[0], target, headers);
  const line = await until('the request is logged', () => lines.find((each) => each.includes('"request"')));
  expect(line).toBe(`${JSON.stringify(JSON.parse(line))}\n`);
  return JSON.parse(line);
}

it("logs a hit with the logger's own fields, and keeps a viewer's text as text", async () => {
  const { path } = rig.origin.add('1.m4s', file(Buffer.from('<segment>')));
  const target = `${path}?q=","status":500,"x":"\\`;
  await lineFor(target);
  const range = 'bytes=0-1,"\\\t\xe9';

  expect(await lineFor(target, { range, 'cmcd-session': 'sid="a\\"b"' })).toEqual({
    level: 30,
    time: expect.closeTo(Date.now(), -5),
    name: 'edge',
    worker: 3,
    site: 'a',
    requestId: expect.stringMatching(/^[\da-f]{20}$/),
    client: '127.0.0.1',
    service: 'vod',
    method: 'GET',
    target,
    range,
    content: `vod:${path.replace('1.m4s', '')}`,
    status: 200,
    bytes: 9,
    ms: expect.any(Number),
    cache: 'hit',
    detail: expect.stringMatching(/^(colored|recency)$/),
    cmcd: { sid: 'a"b' },
    msg: 'request',
  });
});

it('logs a refusal with its reason, and without its query', async () => {
  const line = await lineFor('/a"b?secret', { host: 'other.test' });

  expect(line).toMatchObject({
    target: '/a"b',
    status: 421,
    cache: 'refused',
    code: 'unknown-host',
    error: 'no service has this host',
  });
  expect(line).not.toHaveProperty('service');
});
