import { once } from 'node:events';
import { beforeAll, describe, expect, it } from 'vitest';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { barrier, file } from '../kit/scripted-origin.ts';
import { open, view } from '../kit/viewer.ts';

const MIB = 2 ** 20;
const LAST = 9007199254740991;
let rig: Rig;

beforeAll(async () => {
  rig = await startRig();
});

const STYLES = ['ignores ranges', 'waits in ranges', 'sends what it has'] as const;

/** A segment of which `written` bytes exist until `finish` is called. */
function encode(style: (typeof STYLES)[number], written: number, cacheControl = 'max-age=60') {
  const [segment, done] = [bytesOf('segment', written + 5000), barrier()];
  const fields = { 'cache-control': cacheControl };
  let isFinished = false;
  const resource = rig.origin.add('1.m4s', async (request, response, turn) => {
    if (isFinished) return file(segment, fields)(request, response, turn);
    const asked = style === 'ignores ranges' ? undefined : request.headers.range?.match(/\d+/g).map(Number);
    const [first, last = LAST] = asked ?? [0];
    const part = (end: number) => ({ ...fields, 'content-range': `bytes ${first}-${end}/*` });
    const present = segment.subarray(first, Math.min(written, last + 1));
    if (asked && style === 'sends what it has') {
      const length = { 'content-length': present.length };
      return response.writeHead(206, { ...part(first + present.length - 1), ...length }).end(present);
    }
    response.writeHead(asked ? 206 : 200, asked ? part(last) : fields).write(present);
    await done.opened;
    response.end(segment.subarray(Math.max(first, written), last + 1));
  });
  const finish = () => {
    isFinished = true;
    done.open();
  };
  return { ...resource, segment, finish };
}

const bodyOf = async ({ stream }: Awaited<ReturnType<typeof open>>) => Buffer.concat(await stream.toArray());

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, range?: string) => view(rig.edges[at], path, range ? { range } : {});
  async function begin(path: string, range?: string) {
    const reply = await open(rig.edges[at], path, range ? { range } : {});
    await once(reply.stream, 'readable');
    return reply;
  }

  describe.each(STYLES)('from an origin that %s', (style) => {
    it.each([
      ['first', 3000, 'max-age=60'],
      ['last', 3000, 'max-age=60'],
      ['first', MIB + 3000, 'max-age=60'],
      ['last', MIB + 3000, 'max-age=60'],
      ['first', 3000, 'no-cache'],
      ['last', MIB + 3000, 'no-cache'],
    ])(
      'ranges share a fetch with a whole view that comes %s (%i bytes, %s)',
      async (order, written, control) => {
        const { path, requests, segment, finish } = encode(style, written, control);
        const from = written - 1000;
        const early = order === 'first' ? await begin(path) : undefined;
        const parts = [await begin(path, `bytes=${from}-${LAST}`), await begin(path, `bytes=${from}-`)];
        const closed = await begin(path, `bytes=${from}-${from + 1999}`);
        const past = await get(path, 'bytes=100-199');
        const whole = early ?? (await begin(path));
        finish();

        expect([past.headers['content-range'], past.body]).toEqual([
          'bytes 100-199/*',
          segment.subarray(100, 200),
        ]);
        for (const part of parts) {
          expect([part.status, part.headers['content-range']]).toEqual([206, `bytes ${from}-${LAST}/*`]);
          expect(await bodyOf(part)).toEqual(segment.subarray(from));
        }
        expect(await bodyOf(closed)).toEqual(segment.subarray(from, from + 2000));
        expect((await bodyOf(whole)).equals(segment)).toBe(true);
        if (control !== 'no-cache') {
          const { headers } = await get(path, `bytes=${from}-${LAST}`);
          expect(headers['content-range']).toBe(`bytes ${from}-${segment.length - 1}/${segment.length}`);
        }
        expect(requests).toHaveLength(early || style === 'ignores ranges' ? 1 : 2);
      },
    );
  });

  it('a range waits for its first byte, and gets 416 if that never comes', async () => {
    const { path, segment, finish } = encode('waits in ranges', 3000);
    const whole = await begin(path);
    const [next, beyond] = [get(path, `bytes=3000-${LAST}`), get(path, `bytes=9000-${LAST}`)];
    await get(path, 'bytes=0-9');
    finish();
    expect((await next).body).toEqual(segment.subarray(3000));
    expect((await beyond).status).toBe(416);
    await bodyOf(whole);
  });
});
