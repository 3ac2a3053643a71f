// A private MinIO bucket, which checks every signature, behind two sites.
import { beforeAll, expect, it } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { decodeFrames, FILM, makeFilm } from '../kit/media.ts';
import { encodePath, type Minio, startMinio } from '../kit/minio.ts';
import { Origin } from '../kit/origin.ts';
import { describeWith } from '../kit/programs.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { routeOf, statusOf, view } from '../kit/viewer.ts';

const FOLDER = '/映画 C++ 入門';
const NAMES = [
  'a b',
  'a+b',
  '日本語',
  "!'()*",
  '100%',
  '%41',
  'a&b=c',
  'a?b#c',
  'a;b,c:d@e$f',
  '[~]^`{|}"<>',
];

describeWith(['minio', 'ffmpeg'], 'a private bucket behind two sites', () => {
  let minio: Minio;
  let plain: Origin;
  let bucket: string;
  let far: Rig['edges'][number];

  const startEdges = async (origin: object) => {
    const origins = [{ url: bucket, site: 'near', s3: minio.s3, ...origin }];
    return (await startRig({ sites: ['near', 'far'], service: { origins } })).edges;
  };

  beforeAll(async () => {
    const film = await makeFilm();
    plain = await Origin.start(film);
    minio = await startMinio();
    const files = new Map([...film].map(([path, body]) => [path.replace('/film', FOLDER), body]));
    for (const name of NAMES) files.set(`/${name}.ts`, Buffer.from(name));
    bucket = await minio.addBucket('films', files);
    await minio.addBucket('payroll', new Map([['/pay.ts', Buffer.from('salaries')]]));
    [, far] = await startEdges({});
  }, 120_000);

  it('is closed to those without the key', async () => {
    expect((await fetch(`${bucket}/a%20b.ts`)).status).toBe(403);
  });

  it.each([
    { name: 'hls.m3u8', from: 0 },
    { name: 'dash.mpd', from: 0 },
    { name: 'film.mp4', from: 5 },
  ])('ffmpeg plays $name frame for frame', async ({ name, from }) => {
    const played = await decodeFrames(far.url + encodePath(`${FOLDER}/${name}`), { host: HOST, from });
    expect(played.video).toHaveLength((FILM.seconds - from) * FILM.framesPerSecond);
    expect(played).toEqual(await decodeFrames(`${plain.url}/film/${name}`, { from }));
  });

  it.each(NAMES)('serves the object named %s, and then from the cache', async (name) => {
    const path = encodePath(`/${name}.ts`);
    const first = await view(far, path);
    expect([first.status, first.body.toString(), routeOf(first)]).toEqual([200, name, ['far', 'near']]);
    expect((await view(far, path)).cacheStatus.at(0)).toMatchObject({ hit: true });
  });

  it.each([
    ['/a+b.ts', 'a+b'],
    ['/%61%2bb.ts', 'a+b'],
    ['//./a%20b.ts', 'a b'],
    ['/100%.ts', '100%'],
  ])('reads %s as the object %s', async (path, name) => {
    expect((await view(far, path)).body.toString()).toBe(name);
  });

  it.each([
    'v=1',
    'acl',
    'tagging',
    'list-type=2',
    'uploadId=1',
    'response-content-type=text/html',
    'X-Amz-Signature=0',
  ])('gives the plain object for ?%s', async (query) => {
    const { body, headers } = await view(far, `/a%20b.ts?${query}`);
    expect([body.toString(), headers['content-type']]).toEqual(['a b', 'application/octet-stream']);
  });

  it("ignores the viewer's own credentials and x-amz fields", async () => {
    const fields = {
      authorization: 'Bearer mine',
      'x-amz-date': '19990101T000000Z',
      'x-amz-security-token': 'x',
    };
    expect((await view(far, '/a%20b.ts?fields', fields)).body.toString()).toBe('a b');
  });

  it.each([
    '/',
    '/?list-type=2',
    '//',
    '/.',
    '/%2F',
    '/%2e/',
    '/%20',
    '/%5C',
    '/%00',
    '/../payroll/pay.ts',
    '/%2e%2e%2f',
  ])('lists nothing and leaves the bucket by no way for %s', async (path) => {
    const { status, body } = await view(far, path);
    expect([400, 404]).toContain(status);
    expect(body.toString()).not.toMatch(/<|salaries/);
  });

  it('lists nothing where the origin is the whole server', async () => {
    const [near] = await startEdges({ url: minio.url });
    expect((await view(near, '/films/a%20b.ts')).body.toString()).toBe('a b');
    for (const path of ['/', '/films', '/films/', '/minio/admin/v3/info'])
      expect([path, (await view(near, path)).status]).toEqual([path, 404]);
  });

  it('signs no other method than GET and HEAD', async () => {
    for (const method of ['PUT', 'DELETE', 'POST']) expect(await statusOf(far, method, '/a+b.ts')).toBe(405);
    expect(await statusOf(far, 'HEAD', '/a+b.ts?head')).toBe(200);
    expect(await (await minio.send('GET', '/films/a+b.ts')).text()).toBe('a+b');
  });

  it('answers 404 for a missing object, with only the code of the error', async () => {
    const { status, body } = await view(far, '/missing.ts');
    expect([status, body.toString()]).toEqual([404, 'NoSuchKey\n']);
  });

  it("signs the origin's own Host and fields", async () => {
    const [near] = await startEdges({
      host: 'store.example.net',
      headers: { 'X-Amz-Request-Payer': 'requester' },
    });
    expect((await view(near, '/a%20b.ts')).body.toString()).toBe('a b');
  });

  it.each([{ secretAccessKey: 'wrong' }, { accessKeyId: 'unknown' }, { region: 'eu-west-1' }])(
    'answers 502 if the config has %o',
    async (wrong) => {
      const [near] = await startEdges({ s3: { ...minio.s3, ...wrong } });
      const { status, body } = await view(near, '/a%20b.ts');
      expect([status, body.toString()]).toEqual([
        502,
        expect.stringMatching(/^the origin failed\ncode: origin-failed\nrequest: \w+\n$/),
      ]);
    },
  );
});
