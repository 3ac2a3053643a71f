import { once } from 'node:events';
import { request } from 'node:http';
import { checkSchedule } from '@colorcdn/controller';
import { describe, expect, it } from 'vitest';
import { config, report } from './fixtures.ts';
import { start } from './harness.ts';

describe('the config', () => {
  it('is versioned by its ETag, and guarded by If-Match', async () => {
    const { call } = await start();
    const put = (colors, ifMatch) => call('PUT', '/v1/config', config({ colors }), { 'if-match': ifMatch });
    expect((await call('GET', '/v1/config')).headers.get('etag')).toBe('"1"');
    const racers = await Promise.all([3, 4, 5].map((colors) => put(colors, '"1"')));
    expect(racers.map(({ status }) => status).sort()).toEqual([200, 412, 412]);
    expect(racers.find(({ status }) => status === 412).body.detail).toContain('at version 2');
    expect((await put(6, '"9", "2"')).headers.get('etag')).toBe('"3"');
    expect((await put(6, '*')).headers.get('etag')).toBe('"3"');
  });

  it.each([
    [{ ...config(), colour: 1 }, 'config: colour: unknown key'],
    [{ ...config(), links: [{ between: ['west', 'mars'] }] }, 'links[0].between[1]: there is no site "mars"'],
    [config({ schedule: 'often' }), 'config: coloring.schedule: "often" is not a valid cron line'],
    ['{"sites": [', 'config: is not JSON'],
    [undefined, 'config: the request has no body'],
  ])('stays in force after bad input %#', async (body, detail) => {
    const { call, get } = await start();
    const answer = await call('PUT', '/v1/config', body);
    expect(answer.headers.get('content-type')).toContain('application/problem+json');
    expect(answer.body).toMatchObject({
      status: 400,
      title: 'Bad Request',
      detail: expect.stringContaining(detail),
    });
    expect(await get('/v1/config')).toEqual(config());
  });

  it('may come as a file saved in UTF-16 with a byte-order mark', async () => {
    const { call } = await start({ seed: undefined });
    const bytes = Buffer.from(`\ufeff${JSON.stringify(config())}\r\n`, 'utf16le');
    expect((await call('PUT', '/v1/config', bytes)).body).toEqual(config());
  });

  it('is awaited by edges while there is none', async () => {
    const { call, beat } = await start({ seed: undefined });
    expect((await beat('a')).body.stamps).toMatchObject({ config: null, plan: null });
    expect((await call('GET', '/v1/config')).status).toBe(404);
    expect((await call('POST', '/v1/recolor')).status).toBe(409);
    expect((await call('GET', '/readyz')).status).toBe(200);
  });

  it.each([
    '61 * * * *',
    '* * * *',
    '0 0 31 2 *',
    '1-99999999999 * * * *',
    '*999999999 * * * *',
    '0 0 1 1-9oct9nov9dec9 *',
    '',
  ])('has no schedule %j', (schedule) => {
    expect(() => checkSchedule(config({ schedule }), 'file')).toThrow(/^file: coloring.schedule: /);
  });
});

describe('the doors', () => {
  it('refuse a wrong token before any of the body has come', async () => {
    const { endpoint } = await start();
    const upload = request({
      ...endpoint,
      method: 'PUT',
      path: '/v1/config',
      headers: { 'content-length': 1000 },
    });
    upload.flushHeaders();
    const [response] = await once(upload, 'response');
    upload.destroy();
    expect(response.statusCode).toBe(401);
  });

  it('name what is wrong with a path, a method or a size', async () => {
    const { call } = await start();
    expect((await call('GET', '/v1/nothing')).body).toMatchObject({ status: 404 });
    expect((await call('GET', '/v1/jobs/%E0')).body).toMatchObject({ status: 400 });
    expect((await call('DELETE', '/v1/config')).headers.get('allow')).toBe('GET, HEAD, PUT');
    expect((await call('POST', '/v1/purges', ' '.repeat(20_000))).body.detail).toContain(
      'limit of 16384 bytes',
    );
    expect((await call('POST', '/v1/purges', { service: 'tv', path: '/' })).body.detail).toContain(
      'no service "tv"',
    );
  });
});

describe('the cluster API', () => {
  it('refuses an unknown site and a second claim on an id', async () => {
    const { beat } = await start();
    expect((await beat('a', { site: 'mars' })).body).toMatchObject({
      status: 422,
      detail: expect.stringContaining('"mars"'),
    });
    await beat('a');
    expect((await beat('a', { instance: 'second', url: 'http://b.example' })).status).toBe(409);
  });

  it('offers no empty directory from a new store, which may stand for a lost one', async () => {
    const { get } = await start();
    expect(await get('/cluster/v1/stamps')).toEqual({ config: expect.any(String), plan: null, nodes: null });
  });

  it("changes the directory's stamp only with its content", async () => {
    const { beat, call } = await start();
    const stamp = async (changes) => (await beat('a', changes)).body.stamps.nodes;
    const first = await stamp({});
    expect(await stamp({ instance: 'second', planVersion: 4, purgeSeq: 9 })).toBe(first);
    const draining = await stamp({ state: 'draining' });
    expect(draining).not.toBe(first);
    for (const encoding of ['gzip', 'identity']) {
      const { headers, body } = await call('GET', '/cluster/v1/nodes', undefined, {
        'accept-encoding': encoding,
      });
      expect([headers.get('etag'), headers.get('content-encoding') ?? 'identity']).toEqual([
        `"${draining}"`,
        encoding,
      ]);
      expect(body.nodes).toMatchObject([{ id: 'a', state: 'draining' }]);
    }
  });

  it.each([1, 2000])('names the fault in a report of %i contents', async (titles) => {
    const { send } = await start();
    const bad = report('a', 1, titles);
    bad.contents[0].bytes = -1;
    expect((await send(bad)).body).toMatchObject({
      status: 400,
      detail: expect.stringContaining('contents[0].bytes'),
    });
  });
});

it('leaves its folder free when the port is taken', async () => {
  const [first, second] = [await start(), await start()];
  await second.close();
  await expect(start({ ...second.options, listen: first.endpoint })).rejects.toThrow('already in use');
  await start(second.options);
});
