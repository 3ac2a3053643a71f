import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { barrier, file, heldFile, type Script, staticAnswer } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { open, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const SIZE = 2 * MIB + 123;
const [film, remake] = [bytesOf('film', SIZE), bytesOf('remake', SIZE)];
const KEPT = { 'cache-control': 'max-age=3600' };
let rig: Rig;

beforeAll(async () => {
  rig = await startRig();
});

/** Sends the start of each response, and then breaks the connection. */
function cutOff(count: number, fields?: Record<string, undefined>): Script {
  return (request, response) => {
    const { status, headers, bytes } = staticAnswer(request, film, fields);
    response.writeHead(status, headers).write(bytes.subarray(0, count), () => response.destroy());
  };
}

const ODD_ORIGINS: Record<string, Script> = {
  'ignores Range': (_, response) =>
    response.writeHead(200, { ...KEPT, etag: '"1"', 'content-length': SIZE }).end(film),
  'shortens ranges': (request, response, turn) => {
    const [, first, last] = request.headers.range?.match(/(\d+)-(\d*)/) ?? [];
    if (first) request.headers.range = `bytes=${first}-${Math.min(Number(last || SIZE), +first + 200_000)}`;
    file(film)(request, response, turn);
  },
  'refuses a range past the end': (request, response, turn) =>
    Number(request.headers.range?.split('-')[1]) >= SIZE
      ? response.writeHead(416).end()
      : file(film)(request, response, turn),
  'sends no length': (_, response) => response.writeHead(200, KEPT).end(film),
  'sends no validator': file(film, { etag: undefined }),
  'sends a weak validator': file(film, { etag: 'W/"1"' }),
  'compresses unasked': file(gzipSync(film), { 'content-encoding': 'gzip' }),
  'drops a connection': (request, response, turn) =>
    turn === 1 ? request.socket.destroy() : file(film)(request, response, turn),
  'cuts one body off': (request, response, turn) =>
    (turn === 1 ? cutOff(50) : file(film))(request, response, turn),
};

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, headers?: Record<string, string>) => view(rig.edges[at], path, headers);
  const add = (script: Script) => rig.origin.add('film.mp4', script);
  async function coldAndWarm(script: Script, headers?: Record<string, string>) {
    const { path } = add(script);
    return [await get(path, headers), await get(path, headers)];
  }

  it.each([
    ['bytes=0-0', 0, 1],
    [`bytes=${MIB - 1}-${MIB}`, MIB - 1, MIB + 1],
    [`bytes=${2 * MIB}-`, 2 * MIB, SIZE],
    [`bytes=${SIZE - 1}-99999999999999999999999`, SIZE - 1, SIZE],
    ['bytes=-200', SIZE - 200, SIZE],
    ['bytes=-99999999', 0, SIZE],
    ['BYTES=5-20, ,10-30', 5, 31],
    ['bytes=99999999-,5-9', 5, 10],
  ])('%s is one part', async (range, start, end) => {
    for (const { status, headers, body } of await coldAndWarm(file(film), { range })) {
      expect([status, headers['content-range']]).toEqual([206, `bytes ${start}-${end - 1}/${SIZE}`]);
      expect(body.equals(film.subarray(start, end))).toBe(true);
    }
  });

  it.each([`bytes=${SIZE}-`, `bytes=${9 * MIB}-`, 'bytes=-0', 'bytes=99999999999999999999-'])(
    '%s gets 416',
    async (range) => {
      for (const { status, headers } of await coldAndWarm(file(film), { range })) {
        expect([status, headers['content-range']]).toEqual([416, `bytes */${SIZE}`]);
      }
    },
  );

  it.each([
    [{ range: 'bytes=9-5' }, 200],
    [{ range: 'frames=1-2' }, 200],
    [{ range: `bytes=${MIB}-`, 'if-range': '"1"' }, 206],
    [{ range: `bytes=${MIB}-`, 'if-range': 'W/"1"' }, 200],
    [{ range: `bytes=${9 * MIB}-`, 'if-range': '"0"' }, 200],
  ])('%j gets %i', async (headers, expected) => {
    for (const { status, body } of await coldAndWarm(file(film), headers)) {
      expect(status).toBe(expected);
      expect(body.equals(film.subarray(expected === 206 ? MIB : 0))).toBe(true);
    }
  });

  it('several ranges come as multipart, in the order asked', async () => {
    for (const { headers, body } of await coldAndWarm(file(film), { range: 'bytes=-3,0-1' })) {
      const divider = `\r\n--${headers['content-type'].split('boundary=')[1]}`;
      const part = (start: number, end: number) =>
        `${divider}\r\nContent-Range: bytes ${start}-${end - 1}/${SIZE}\r\n\r\n${film.toString('latin1', start, end)}`;
      expect(body.toString('latin1')).toBe(`${part(SIZE - 3, SIZE)}${part(0, 2)}${divider}--\r\n`);
    }
  });

  it('HEAD gives the length, and fetches one slice', async () => {
    const { path, requests } = add(file(film));
    for (const _ of ['cold', 'warm']) {
      const { status, headers } = await fetch(`${rig.edges[at].url}/_colorcdn/host/${HOST}${path}`, {
        method: 'HEAD',
      });
      expect([status, headers.get('content-length')]).toEqual([200, String(SIZE)]);
    }
    expect(requests.map(({ headers }) => headers.range)).toEqual([`bytes=0-${MIB - 1}`]);
  });

  it('an empty file has no range', async () => {
    for (const { status, headers } of await coldAndWarm(file(Buffer.alloc(0)), { range: 'bytes=0-' })) {
      expect([status, headers['content-range']]).toEqual([416, 'bytes */0']);
    }
  });

  it.each(Object.keys(ODD_ORIGINS))('an origin that %s works', async (name) => {
    for (const start of [undefined, MIB + 5, SIZE - 5]) {
      const headers = start ? { range: `bytes=${start}-` } : {};
      for (const { status, body } of await coldAndWarm(ODD_ORIGINS[name], headers)) {
        expect([start, status]).toEqual([start, start ? 206 : 200]);
        expect(body.equals(film.subarray(start))).toBe(true);
      }
    }
  });

  it.each([{ etag: undefined }, {}])('a body that is always cut off is never whole (%o)', async (fields) => {
    const resource = add((request, response, turn) =>
      turn === 1 ? cutOff(MIB + 9, fields)(request, response, turn) : response.destroy(),
    );
    await expect(get(resource.path)).rejects.toThrow();
    resource.script = file(film, fields);
    expect((await get(resource.path)).body.equals(film)).toBe(true);
  });

  it('a file that changes between slices is never mixed, and the next request is whole', async () => {
    const resource = add(file(film));
    await get(resource.path, { range: 'bytes=0-9' });
    resource.script = file(remake, { etag: '"2"' });

    await expect(get(resource.path)).rejects.toThrow();
    expect((await get(resource.path)).body.equals(remake)).toBe(true);
  });

  it('a file that changes before the first byte of an answer is sent in its new version', async () => {
    // A suffix range first fetches slice 0, for the length.
    const resource = add((...turn) => {
      resource.script = file(remake, { etag: '"2"' });
      return file(film)(...turn);
    });

    const { headers, body } = await get(resource.path, { range: 'bytes=-10' });
    expect([headers.etag, body]).toEqual(['"2"', remake.subarray(-10)]);
  });

  it('a seek past the old end of a file that has shrunk leaves no broken copy', async () => {
    const resource = add(file(film));
    await get(resource.path, { range: 'bytes=0-9' });
    resource.script = file(remake.subarray(0, 99), { etag: '"2"' });

    expect((await get(resource.path, { range: `bytes=${MIB}-` })).status).toBe(416);
    expect((await get(resource.path)).body.equals(remake.subarray(0, 99))).toBe(true);
  });

  it('a passing refusal of one slice does not cost the others', async () => {
    const resource = add(file(film));
    await get(resource.path, { range: 'bytes=0-9' });
    resource.script = (_, response) => response.writeHead(429).end();

    await expect(get(resource.path)).rejects.toThrow();
    expect((await get(resource.path, { range: 'bytes=0-9' })).status).toBe(206);
  });

  it.each([301, 302, 307])('a %i is relayed', async (code) => {
    const script: Script = (_, response) => response.writeHead(code, { location: '../b?c' }).end();
    for (const { status, headers } of await coldAndWarm(script, { range: `bytes=${MIB}-` })) {
      expect([status, headers.location]).toEqual([code, '../b?c']);
    }
  });

  it.each(['//a/./../b', '/%2f%2F%zz;x=1', '/a|{b}"\\?b=2&a=%20+&&a', '/empty?'])(
    '%s reaches the origin as sent',
    async (odd) => {
      const target = `/odd${at}${odd}`;
      const { requests } = rig.origin.add(target.split('?')[0], file(film.subarray(0, 9)));
      await get(target);
      expect(requests.map(({ url }) => url)).toEqual([target]);
    },
  );

  it.each(['leaves', 'stalls'])('a late viewer streams a fill whose first viewer %s', async (what) => {
    const [rest, long] = [barrier(), Buffer.concat(Array(8).fill(film))];
    const { path, requests } = add(heldFile(long, MIB + 1000, rest.opened));
    const first = await open(rig.edges[at], path);
    if (what === 'leaves') first.stream.destroy();

    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of (await open(rig.edges[at], path)).stream) {
      chunks.push(chunk);
      length += chunk.length;
      if (length === MIB + 1000) rest.open();
    }
    first.stream.destroy();
    expect(Buffer.concat(chunks).equals(long)).toBe(true);
    expect(requests).toHaveLength(1);
  });
});

it('stalled and departed viewers free their fills', async () => {
  const long = Buffer.concat(Array(16).fill(film));
  const {
    origin,
    edges: [edge],
  } = await startRig({ sites: ['a'], edge: { capacity: 16 * MIB } });
  const stalled = await open(edge, origin.add('film.mp4', file(long)).path);
  (await open(edge, origin.add('film.mp4', file(long)).path)).stream.destroy();

  expect(await edge.metric('fetches')).toBeGreaterThan(0);
  await until('no fetch is left', async () => (await edge.metric('fetches')) === 0);
  expect(Buffer.concat(await stalled.stream.toArray()).equals(long)).toBe(true);
});
