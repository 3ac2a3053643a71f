// An origin's `host`, `headers` and `s3`, against origins that misbehave.
import { once } from 'node:events';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { beforeAll, describe, expect, it } from 'vitest';
import { makeAuthority } from '../kit/certificates.ts';
import { atEnd } from '../kit/cleanup.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { file, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { statusOf, view } from '../kit/viewer.ts';

const NAME = 'films.example.net';

let edges: Rig['edges'];
let origin: ScriptedOrigin;

beforeAll(async () => {
  const authority = await makeAuthority();
  origin = await ScriptedOrigin.start();
  const secure = createServer(authority.issue('origin', [NAME]), ({ url, headers, socket }, response) => {
    if (url.includes('/down.ts')) response.writeHead(302, { location: `${origin.url}/down.ts` });
    response.end(`${headers.host} ${(socket as TLSSocket).servername}`);
  });
  await once(secure.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => secure.close().closeAllConnections());
  const url = `https://127.0.0.1:${(secure.address() as AddressInfo).port}`;
  const s3 = { region: 'us-east-1', accessKeyId: 'ID', secretAccessKey: 'KEY' };
  const origins = [
    { id: 'keyed', url: origin.url, headers: { 'X-Origin-Key': 'swordfish' } },
    { id: 'named', url, host: `${NAME}:8443` },
    { id: 'misnamed', url, host: 'other.example.net' },
    { id: 'bucket', url: `${origin.url}/films`, s3 },
  ].map((each) => ({ ...each, site: 'a' }));
  const rules = origins.map(({ id }) => ({
    match: { paths: [`/${id}/**`] },
    origins: [id],
    followRedirects: true,
  }));
  ({ edges } = await startRig({ service: { origins, rules }, edge: { ca: authority.file } }));
});

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, fields?: Record<string, string>) => view(edges[at], `${path}?${at}`, fields);

  it('asks TLS for the Host, and checks the certificate against it', async () => {
    expect((await get('/named/a.ts')).body.toString()).toBe(`${NAME}:8443 ${NAME}`);
    expect((await get('/misnamed/a.ts')).status).toBe(502);
  });

  it('follows no redirect that would send a secret without TLS', async () => {
    const { requests } = origin.add('/down.ts', file(Buffer.from('a')));
    expect([(await get('/named/down.ts')).status, requests]).toEqual([302, []]);
  });

  it.each([{}, { authorization: 'Bearer mine' }])(
    "sends its fields in place of the viewer's, with %o",
    async (more) => {
      const { path, requests } = origin.add(`/keyed/${Object.keys(more)}.ts`, file(Buffer.from('a')));
      await get(path, {
        'x-origin-key': 'forged',
        x_origin_key: 'forged',
        connection: 'x-origin-key',
        ...more,
      });
      expect(requests[0].headers['x-origin-key']).toBe('swordfish');
      expect(requests[0].rawHeaders).not.toContain('forged');
    },
  );

  it('lets no echo of them reach the viewer', async () => {
    const { path, requests } = origin.add('/keyed/echo.ts', ({ headers }, response) =>
      response.writeHead(400, { 'x-origin-key': headers['x-origin-key'] }).end(JSON.stringify(headers)),
    );
    expect([await statusOf(edges[at], 'TRACE', path), requests]).toEqual([501, []]);
    const { status, headers, body } = await get(path);
    expect(status).toBe(400);
    expect(JSON.stringify(headers) + body).not.toContain('swordfish');
  });

  it.each([
    [403, 'AccessDenied', 404],
    [403, 'SignatureDoesNotMatch', 502],
    [400, 'InvalidArgument', 400],
    [503, 'SlowDown', 503],
  ])("turns a bucket's %i %s into %i, without the request that it quotes", async (given, code, wanted) => {
    origin.add(`/films/bucket/${code}.ts`, ({ headers }, response) =>
      response
        .writeHead(given)
        .end(`<Error><Code>${code}</Code><Request>${headers.authorization}</Request></Error>`),
    );
    const { status, body } = await get(`/bucket/${code}.ts`);
    expect(status).toBe(wanted);
    expect(body.toString()).not.toContain('Credential');
  });
});
