import { beforeAll, describe, expect, it } from 'vitest';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { file, type Script, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { view } from '../kit/viewer.ts';

const body = Buffer.from('a segment');
let origins: ScriptedOrigin[];
let rig: Rig;
let paths = 0;

beforeAll(async () => {
  origins = [await ScriptedOrigin.start(), await ScriptedOrigin.start()];
  const listed = origins.map(({ url }) => ({ url, site: 'a' }));
  rig = await startRig({ service: { origins: listed, originTimeout: '500ms' } });
});

/** Whichever origin is asked first runs `first`, and the other one `second`. */
function addPair(first: Script, second: Script) {
  const path = `/${paths++}/a.ts`;
  let unlucky: ScriptedOrigin;
  const resources = origins.map((origin) =>
    origin.add(path, (...call) => {
      unlucky ??= origin;
      return (origin === unlucky ? first : second)(...call);
    }),
  );
  return { path, resources };
}

const FAULTS: Record<string, Script> = {
  'answers 503': (_, response) => response.writeHead(503).end(),
  'breaks the connection': (_, response) => response.destroy(),
  'stays silent': () => {},
  'breaks every body': (_, response) =>
    response
      .writeHead(200, { etag: '"1"', 'content-length': body.length })
      .write('a', () => response.destroy()),
};

describe.each(WAYS)('%s', (_, at) => {
  it.each(Object.keys(FAULTS))('the next origin takes over from one that %s', async (name) => {
    const reply = await view(rig.edges[at], addPair(FAULTS[name], file(body)).path);
    expect([reply.status, reply.body]).toEqual([200, body]);
  });

  it('silent origins give 504, and each is asked once', async () => {
    const { path, resources } = addPair(FAULTS['stays silent'], FAULTS['stays silent']);
    expect((await view(rig.edges[at], path)).status).toBe(504);
    expect(resources.map(({ requests }) => requests.length)).toEqual([1, 1]);
  });
});
