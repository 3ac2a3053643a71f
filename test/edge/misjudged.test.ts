// Objects that an edge of format 1 has stored or hands over, and peers whose notes are wrong.
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { readHead, writeSlice } from '../../packages/edge/src/store/slice-file.ts';
import { bytesOf } from '../kit/origin.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const body = bytesOf('body', 900);
const FOR_A_DAY = { lifetime: 86_400_000, whileRevalidating: 0, ifError: 0, ifUnreachable: 3_600_000 };
const BINARY = { 'content-type': 'application/octet-stream' };
const refuse = (_, response) => response.writeHead(403).end();

it('of what format 1 stored with a default lifetime, only media is served', async () => {
  const { origin, edges } = await startRig({ sites: ['a'] });
  const [edge] = edges;
  const resources = ['film.key', 'get.php', '1.ts'].map((name) => origin.add(name, file(body, BINARY)));
  for (const { path } of resources) await view(edge, path);
  await edge.stop();

  const entries = await readdir(join(edge.options.dataDir, 'slices-1'), {
    recursive: true,
    withFileTypes: true,
  });
  const paths = entries
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name));
  expect(paths).toHaveLength(3);
  for (const path of paths) {
    const head = await readHead(path, body.length);
    delete head.headers['cache-control'];
    await rm(path);
    await writeSlice(path, body, { ...head, kind: 'media', freshness: FOR_A_DAY });
  }
  for (const resource of resources) resource.script = refuse;
  await edge.start();

  const replies = await Promise.all(resources.map(({ path }) => view(edge, path)));
  expect(replies.map(({ status }) => status)).toEqual([403, 403, 200]);
});

describe('a peer', () => {
  let rig: Rig;
  let peer: ScriptedOrigin;

  /** The origin refuses what the peer gives. */
  async function ask(name: string, fields = {}, facts = {}) {
    const { path } = rig.origin.add(name, refuse);
    const object = { kind: 'media', freshness: FOR_A_DAY, purgeSeq: 0, age: 0, ...facts };
    const headers = { ...BINARY, 'content-length': body.length, 'colorcdn-note': JSON.stringify({ object }) };
    const { requests } = peer.add(path, (_, response) =>
      response.writeHead(200, { ...headers, ...fields }).end(body),
    );
    return [(await view(rig.edges[1], path)).status, requests.length];
  }

  beforeAll(async () => {
    peer = await ScriptedOrigin.start();
    peer.add('/_colorcdn/health', (_, response) => response.end());
    rig = await startRig({ sites: ['a', 'b'], edge: (id) => (id === 'a' ? { advertise: peer.url } : {}) });
    await until('the peer is believed about media', async () => (await ask('1.ts'))[0] === 200);
  });

  it.each([
    ['gives a key a default lifetime', 'film.key', {}, {}],
    ['gives an unknown answer a default lifetime', 'get.php', {}, {}],
    ['shares a radio stream', 'radio.aac', { 'icy-metaint': '16000' }, {}],
    ['shares what is private', '1.ts', { 'cache-control': 'private' }, {}],
    ['names a version that its fields do not', '1.ts', { etag: '"1"' }, { version: 'other' }],
    ['gives a part as the whole', '1.ts', { 'content-range': 'bytes 0-899/5000' }, {}],
  ])('that %s is passed over', async (_, name, fields, facts) => {
    expect(await ask(name, fields, facts)).toEqual([403, 1]);
  });
});
