import { once } from 'node:events';
import { createServer } from 'node:https';
import { json } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { makeAuthority } from '../../../test/kit/certificates.ts';
import { atEnd } from '../../../test/kit/cleanup.ts';
import { ControllerClient, closeServer, listen, readTrust } from '../src/index.ts';
import { ANY_PORT, clientOf, TOKEN } from './kit.ts';

it('posts JSON with the token, and checks the reply', async () => {
  const { client } = await clientOf(async (request, response) => {
    const { method, url, headers } = request;
    response.end(JSON.stringify([method, url, headers.authorization, await json(request)]));
  });
  const echo = await client.call('/heartbeat', z.unknown(), { id: 'a' });
  expect(echo).toEqual(['POST', '/cluster/v1/heartbeat', `Bearer ${TOKEN}`, { id: 'a' }]);
  await expect(client.call('/heartbeat', z.number(), {})).rejects.toThrow("the controller's /heartbeat: ");
});

it.each(['"abc"', 'W/"abc"'])('reads the stamp from the ETag %s', async (etag) => {
  const { client } = await clientOf((_request, response) => response.writeHead(200, { etag }).end('7'));
  expect(await client.download('/plan', z.number())).toMatchObject({ stamp: 'abc', document: 7 });
});

it("gives the controller's reason and status, and never the token", async () => {
  const { server, client } = await clientOf((_request, response) =>
    response.writeHead(422).end('{"detail":"there is no site"}'),
  );
  const refused = await client.upload('/reports', {}).catch((error) => error);
  expect(refused).toMatchObject({ status: 422, message: '/reports: there is no site' });
  await closeServer(server);
  const unanswered = await client.upload('/reports', {}).catch((error) => error);
  expect(unanswered).toMatchObject({ status: undefined, message: expect.stringMatching(/^\/reports: ./) });
  expect(inspect([refused, unanswered], { depth: null })).not.toContain(TOKEN);
});

it('unzips an answer, refuses one that breaks off, and keeps its connection', async () => {
  const ports = new Set();
  const { client } = await clientOf(({ url, socket }, response) => {
    ports.add(socket.remotePort);
    if (url.endsWith('/whole')) response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('7'));
    else response.writeHead(200, { 'content-length': 2 }).write('7', () => socket.end());
  });
  for (const _ of [1, 2, 3]) expect(await client.call('/whole', z.number())).toBe(7);
  expect(ports.size).toBe(1);
  await expect(client.download('/cut', z.number())).rejects.toThrow('/cut: aborted');
});

it('follows no redirect', async () => {
  const { client } = await clientOf(({ url }, response) =>
    url === '/moved' ? response.end('1') : response.writeHead(302, { location: '/moved' }).end(),
  );
  await expect(client.call('/stamps', z.number())).rejects.toMatchObject({ status: 302 });
});

it('ends a call in progress when it closes', async () => {
  const { server, client } = await clientOf(() => {});
  const call = client.download('/plan', z.unknown());
  await once(server, 'request');
  client.close();
  await expect(call).rejects.toThrow('/plan: canceled');
});

it('asks again after a 503, and gives its reason if all three attempts get one', async () => {
  let failures = 2;
  const { client } = await clientOf((_request, response) =>
    failures-- > 0 ? response.writeHead(503).end('{"detail":"Redis is away"}') : response.end('1'),
  );
  expect(await client.call('/stamps', z.number())).toBe(1);
  failures = 3;
  const refused = { status: 503, message: '/stamps: Redis is away' };
  await expect(client.call('/stamps', z.number())).rejects.toMatchObject(refused);
});

it('reaches a controller under a private authority only if it trusts that', async () => {
  const ca = await makeAuthority();
  const server = createServer(ca.issue('controller', ['localhost']), (_request, response) =>
    response.end('1'),
  );
  const { port } = await listen(server, ANY_PORT, '--listen');
  atEnd(() => closeServer(server));
  const callWith = (trust) => {
    const client = new ControllerClient(`https://localhost:${port}`, TOKEN, trust);
    return client.call('/stamps', z.number()).finally(() => client.close());
  };
  expect(await callWith(await readTrust(ca.file))).toBe(1);
  await expect(callWith(undefined)).rejects.toThrow('certificate');
});
