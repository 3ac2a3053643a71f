import { beforeAll, describe, expect, it } from 'vitest';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { file, type Script, staticAnswer } from '../kit/scripted-origin.ts';
import { view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const film = bytesOf('film', 2 * MIB + 123);
const SEEK = { range: `bytes=${MIB}-${MIB + 99}` };
const sought = film.subarray(MIB, MIB + 100);
let rig: Rig;

beforeAll(async () => {
  rig = await startRig();
});

interface Change {
  status?: number;
  body?: (part: Buffer) => Buffer;
  chunked?: boolean;
  fields?: Record<string, string>;
}

/** A static server whose answers to ranges are changed. */
function changed({ status = 206, body = (part) => part, chunked, fields }: Change): Script {
  return (request, response, turn) => {
    if (!request.headers.range) return file(film)(request, response, turn);
    const honest = staticAnswer(request, film, fields);
    const bytes = body(honest.bytes);
    const all = { ...honest.headers, 'content-length': chunked ? undefined : bytes.length, ...fields };
    response
      .writeHead(status, Object.fromEntries(Object.entries(all).filter(([, value]) => value)))
      .end(bytes);
  };
}

const LIES: Record<string, Change> = {
  'is the whole file': { body: () => film },
  'is the whole file, chunked': { body: () => film, chunked: true },
  'is the whole file, and private': { body: () => film, fields: { 'cache-control': 'private' } },
  'lacks its start': { body: (part) => part.subarray(7) },
  'lacks its start, chunked': { body: (part) => part.subarray(7), chunked: true },
  'names no range': { fields: { 'content-range': undefined } },
  'names another range': { fields: { 'content-range': `bytes 0-${MIB - 1}/${film.length}` } },
  'ends past the whole': { fields: { 'content-range': `bytes ${MIB}-${2 * MIB - 1}/5` } },
  'is also multipart': { fields: { 'content-type': 'multipart/byteranges; boundary=a' } },
};

const QUIRKS: Record<string, Change> = {
  'is chunked': { chunked: true },
  'comes as a 200': { status: 200 },
  'comes as a chunked 200': { status: 200, chunked: true },
  'comes as a 200 that names no range': { status: 200, fields: { 'content-range': undefined } },
  'comes as a 200 with the whole file': { status: 200, body: () => film },
};

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, headers?: Record<string, string>) => view(rig.edges[at], path, headers);
  const add = (script: Script) => rig.origin.add('film.mp4', script);
  const isWhole = async (path: string) => (await get(path)).body.equals(film);

  it.each(Object.keys(LIES))('a 206 that %s is an error, and is not stored', async (name) => {
    const resource = add(changed(LIES[name]));
    expect((await get(resource.path, SEEK)).status).toBe(502);
    expect((await get(resource.path, { ...SEEK, authorization: 'a' })).status).toBe(502);
    resource.script = file(film);
    expect((await get(resource.path, SEEK)).body).toEqual(sought);
    expect(await isWhole(resource.path)).toBe(true);
  });

  it.each(Object.keys(QUIRKS))('a part that %s gives the right bytes', async (name) => {
    const { path } = add(changed(QUIRKS[name]));
    expect((await get(path, SEEK)).body).toEqual(sought);
    expect(await isWhole(path)).toBe(true);
  });

  it.each([
    [206, 500, 502],
    [200, 500, 502],
    [206, film.length, 200],
  ])('a %i that names %i bytes unasked gives %i', async (status, count, expected) => {
    const fields = { 'content-range': `bytes 0-${count - 1}/${film.length}`, 'content-length': count };
    const { path } = add((_, response) => response.writeHead(status, fields).end(film.subarray(0, count)));
    const reply = await get(path);
    expect([reply.status, reply.body.equals(film)]).toEqual([expected, expected === 200]);
  });

  it.each([
    [0, 200],
    [-7, 502],
    [7, 502],
  ])(
    'a chunked 206 that names a whole file unasked, and is off by %i bytes, gives %i',
    async (extra, status) => {
      const fields = { 'content-range': 'bytes 0-4999/5000' };
      const { path } = add((_, response) =>
        response.writeHead(206, fields).end(film.subarray(0, 5000 + extra)),
      );
      const reply = await get(path);
      expect([reply.status, reply.body.equals(film.subarray(0, 5000))]).toEqual([status, status === 200]);
    },
  );

  it.each([false, true])('a body is not resumed with the wrong bytes (chunked: %s)', async (chunked) => {
    const resource = add((request, response) => {
      resource.script = changed({ body: () => film, chunked });
      const { headers } = staticAnswer(request, film);
      response.writeHead(200, headers).write(film.subarray(0, 5000), () => response.destroy());
    });
    expect(await isWhole(resource.path).catch(() => 'cut off')).not.toBe(false);
    resource.script = file(film);
    expect(await isWhole(resource.path)).toBe(true);
  });
});
