import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { beforeAll, describe, expect, it } from 'vitest';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { file, type Script, staticAnswer } from '../kit/scripted-origin.ts';
import { view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const film = bytesOf('film', 3 * MIB + 123);
/** Of the same length, and the same but for its first and last bytes. */
const recut = Buffer.concat([Buffer.from('new'), film.subarray(3, -3), Buffer.from('end')]);
let rig: Rig;

beforeAll(async () => {
  rig = await startRig();
});

type Validators = (turn: number, request: IncomingMessage) => OutgoingHttpHeaders;

const server = (id: number) => ({ etag: `"${id}"`, 'last-modified': new Date(id * 1e9).toUTCString() });
const ORIGINS: Record<string, Validators> = {
  'two servers': (turn) => server(turn % 2),
  'three servers': (turn) => server(turn % 3),
  'two servers with dates only': (turn) => ({ ...server(turn % 2), etag: undefined }),
  'a failover to a second server': (turn) => server(turn === 1 ? 1 : 2),
  'a new ETag on every answer': server,
  'another ETag on a 206': (_, { headers }) => server(headers.range ? 1 : 2),
  'a weak ETag on a 200': (_, { headers }) => ({ etag: headers.range ? '"1"' : 'W/"1"' }),
  'a weak ETag on one server': (turn) => ({ etag: turn % 2 ? '"1"' : 'W/"2"' }),
  'a new weak ETag on every answer': (turn) => ({ etag: `W/"${turn}"` }),
};

function serving(body: Buffer, validators: Validators): Script {
  return (request, response, turn) => file(body, validators(turn, request))(request, response, turn);
}

/** Breaks off the first answer. `rest` gives the others. */
function cutOnce(validators: Validators, rest: Script): Script {
  return (request, response, turn) => {
    if (turn > 1) return rest(request, response, turn);
    const { status, headers, bytes } = staticAnswer(request, film, validators(turn, request));
    response.writeHead(status, headers).write(bytes.subarray(0, MIB + 5000), () => response.destroy());
  };
}

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, headers?: Record<string, string>) => view(rig.edges[at], path, headers);
  const add = (script: Script) => rig.origin.add('film.mp4', script);

  describe.each(Object.entries(ORIGINS))('with %s', (_, validators) => {
    it.each([
      [['bytes=0-']],
      [[`bytes=${MIB - 9}-${3 * MIB + 9}`]],
      [['bytes=0-9', undefined]],
      [[`bytes=${2 * MIB}-${2 * MIB + 9}`, 'bytes=0-9', `bytes=${MIB}-`, undefined]],
    ])('%j get their bytes, and become hits', async (ranges) => {
      const { path, requests } = add(serving(film, validators));
      async function watch() {
        for (const range of ranges) {
          const [first, last] = range?.match(/\d+/g).map(Number) ?? [0];
          const { body } = await get(path, range ? { range } : {});
          expect(body.equals(film.subarray(first, last && last + 1)), range).toBe(true);
        }
      }
      await watch();
      await watch();
      const count = requests.length;
      await watch();
      expect(requests).toHaveLength(count);
      expect(count).toBeLessThanOrEqual(14);
    });

    it('a body that breaks off is finished', async () => {
      const { path } = add(cutOnce(validators, serving(film, validators)));
      expect((await get(path)).body.equals(film)).toBe(true);
    });

    it.each(['is partly stored', 'breaks off'])('a file that %s and changes is not mixed', async (how) => {
      const changed = serving(recut, (turn, request) => {
        const { etag } = validators(turn, request);
        return { ...server(100 + (turn % 2)), etag: etag?.toString().replace('"', '"new') };
      });
      const resource = add(how === 'breaks off' ? cutOnce(validators, changed) : serving(film, validators));
      if (how === 'is partly stored') {
        await get(resource.path, { range: 'bytes=0-9' });
        resource.script = changed;
      }
      for (const _ of ['during', 'after']) {
        const body = await get(resource.path).then(
          ({ body }) => body,
          () => undefined,
        );
        expect(!body || body.equals(film) || body.equals(recut)).toBe(true);
      }
      const { body } = await get(resource.path);
      expect(body.equals(film) || body.equals(recut)).toBe(true);
    });
  });

  it('a crowd shares the one fetch that an ever new ETag allows', async () => {
    const { path, requests } = add(serving(film, server));
    const replies = await Promise.all(Array.from({ length: 10 }, () => get(path, { range: 'bytes=0-' })));
    expect(replies.filter(({ body }) => body.equals(film))).toHaveLength(10);
    expect(requests.length).toBeLessThanOrEqual(14);
  });

  it('a file too large to fetch for a seek plays with an ever new ETag', async () => {
    const long = Buffer.concat(Array(22).fill(film));
    const { path } = add(serving(long, server));
    for (const start of [60 * MIB, 62 * MIB + 1]) {
      expect((await get(path, { range: `bytes=${start}-` })).body.equals(long.subarray(start))).toBe(true);
    }
  });

  it('If-Range gets the bytes of the version that it names, or none', async () => {
    const resource = add(file(film));
    await get(resource.path, { range: 'bytes=0-9' });
    const newEnd = Buffer.concat([film.subarray(0, -3), Buffer.from('end')]);
    resource.script = file(newEnd, { etag: '"2"' });
    const resume = { range: 'bytes=10-', 'if-range': '"1"' };
    await expect(get(resource.path, resume)).rejects.toThrow();
    const { status, body } = await get(resource.path, resume);
    expect([status, body.equals(newEnd)]).toEqual([200, true]);
  });

  it.each([2, 3])('revalidation names the ETags of %i servers, and still sees a change', async (servers) => {
    let [body, first, bodies] = [film.subarray(0, 5000), 0, 0];
    const { path } = add(({ headers }, response, turn) => {
      const fields = { ...server(first + (turn % servers)), 'cache-control': 'no-cache' };
      if (headers['if-none-match']?.includes(fields.etag)) return response.writeHead(304, fields).end();
      bodies++;
      response.writeHead(200, { ...fields, 'content-length': body.length }).end(body);
    });
    for (let views = 0; views < 12; views++) expect((await get(path)).body.equals(body)).toBe(true);
    expect(bodies).toBe(servers);
    [body, first] = [recut.subarray(0, 5000), 10];
    expect((await get(path)).body.equals(body)).toBe(true);
    [body, first] = [film.subarray(0, 5000), 0];
    expect((await get(path)).body.equals(body)).toBe(true);
  });
});
