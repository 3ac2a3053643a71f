import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { asProcess } from '../kit/edge-process.ts';
import { bytesOf } from '../kit/origin.ts';
import { startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { view } from '../kit/viewer.ts';

const LIMIT = 512;
/** Large enough for sendfile. */
const segment = bytesOf('segment', 70_000);

describe.runIf(process.platform === 'linux')(`with a limit of ${LIMIT} open files`, () => {
  it('serves new viewers after sending more files than that', async () => {
    const rig = await startRig({ sites: ['a'] });
    const edge = await asProcess(rig, 0, { 'max-connections': 64 }, LIMIT);
    const paths = Array.from({ length: LIMIT + 40 }, () => rig.origin.add('a.ts', file(segment)).path);
    const viewAll = async (some: string[], headers = {}) => {
      for (const { body } of await Promise.all(some.map((path) => view(edge, path, headers))))
        expect(body.equals(segment)).toBe(true);
    };
    for (const _ of ['misses', 'hits'])
      for (let at = 0; at < paths.length; at += 8) await viewAll(paths.slice(at, at + 8));
    expect(await edge.metric('sendfile_bytes_total')).toBeGreaterThan(LIMIT * 60_000);

    await viewAll(Array.from({ length: 48 }, () => rig.origin.add('b.ts', file(segment)).path));
    expect(await edge.metric('disk_errors_total')).toBe(0);
    expect(edge.output).not.toMatch(/EMFILE|open files/);
  });

  it('says at the start how many connections fit, and answers the others with 503', async () => {
    const rig = await startRig({ sites: ['a'] });
    const edge = await asProcess(rig, 0, { 'max-connections': 1000 }, LIMIT);
    expect(edge.output).toContain('512 open files allows 208 connections, not 1000: raise ulimit -n to 2096');
    const port = Number(new URL(edge.url).port);
    for (let at = 0; at < 210; at++) {
      const socket = connect({ port, host: '127.0.0.1', localAddress: `127.0.1.${at + 1}` }).on(
        'error',
        () => {},
      );
      onTestFinished(() => void socket.destroy());
      await once(socket, 'connect');
    }
    expect((await view(edge, '/a.ts')).status).toBe(503);
    expect(await edge.metric('connections')).toBe(208);
  });
});

it.runIf(process.platform === 'linux')('does not start with too few open files', async () => {
  const starting = asProcess(await startRig({ sites: ['a'] }), 0, {}, 180);
  await expect(starting).rejects.toThrow('the limit on open files is 180, and an edge needs 192');
});
