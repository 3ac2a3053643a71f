import { once } from 'node:events';
import { json } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { closeServer } from '../src/index.ts';
import { clientOf, TOKEN } from './kit.ts';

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
