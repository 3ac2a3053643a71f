import { once } from 'node:events';
import { request } from 'node:http';
import { constants } from 'node:http2';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { send } from '../kit/http2-viewer.ts';
import { barrier, type Script } from '../kit/scripted-origin.ts';
import { startTlsRig, type TlsRig } from '../kit/tls-rig.ts';
import { open, view } from '../kit/viewer.ts';

const PRIVATE = { authorization: 'Basic eDp5' };
let rig: TlsRig;

beforeAll(async () => {
  rig = await startTlsRig({ timeouts: { headersMs: 2000, uploadMs: 2000 } });
});

beforeEach(() => {
  rig.warnings.length = 0;
});

/** `cut` resolves when the origin's connection has closed. */
function addResource(script: Script) {
  const [asked, cut] = [barrier(), barrier()];
  const { path } = rig.origin.add('a', (request, response, turn) => {
    request.socket.once('close', cut.open);
    asked.open();
    script(request.resume(), response, turn);
  });
  return { path, asked: asked.opened, cut: cut.opened };
}

async function expectNoBlame() {
  await rig.metricIs('fetches', 0);
  expect(rig.warnings).toEqual([]);
}

/** Each sends half of an upload, and returns the way to break it off. */
const UPLOADS: Record<string, (path: string) => () => void> = {
  'HTTP/1.1': (path) => {
    const upload = request(rig.edge.url, { path, method: 'PUT', headers: { host: HOST } });
    upload.on('error', () => {}).write('half');
    return () => upload.destroy();
  },
  'HTTP/2': (path) => {
    const upload = send(rig.http2(), path, { ':method': 'PUT', 'content-length': 8 });
    upload.write('half');
    return () => upload.close(constants.NGHTTP2_CANCEL);
  },
};

describe.each(Object.keys(UPLOADS))('the origin is not blamed for an %s upload', (protocol) => {
  it('that the viewer breaks off', async () => {
    const { path, asked, cut } = addResource(() => {});
    await asked.then(UPLOADS[protocol](path)).then(() => cut);
    await expectNoBlame();
  });

  it.each<[string, Script]>([
    ['the edge', () => {}],
    ['the origin', ({ socket }) => socket.setTimeout(100)],
    [
      'an origin that has begun to answer',
      ({ socket }, response) => response.write('so far', () => socket.setTimeout(100)),
    ],
  ])('that stalls until %s gives up', async (_, script) => {
    const { path, cut } = addResource(script);
    UPLOADS[protocol](path);
    await cut;
    await expectNoBlame();
  });
});

it('the origin is not blamed for a viewer who leaves while reading', async () => {
  const { path, cut } = addResource((_, response) => response.write(Buffer.alloc(2 ** 25)));
  (await open(rig.edge, path, PRIVATE)).stream.destroy();
  await cut;
  await expectNoBlame();
});

it('the origin is not blamed for giving up on a viewer who does not read', async () => {
  const { path, cut } = addResource(({ socket }, response) => {
    response.write(Buffer.alloc(2 ** 25));
    socket.setTimeout(1200);
  });
  const { stream } = await open(rig.edge, path, PRIVATE);
  await cut;
  await expect(once(stream.resume(), 'end')).rejects.toThrow();
  await expectNoBlame();
});

it('the origin is blamed for breaking the connection', async () => {
  const { path } = addResource((_, response) => response.destroy());
  expect((await view(rig.edge, path)).status).toBe(502);
  expect(rig.warnings).toEqual([expect.stringContaining('the origin failed')]);
});
