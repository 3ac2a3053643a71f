import { connect } from 'node:net';
import { createLogger } from '@colorcdn/runtime';
import { expect, it } from 'vitest';
import { Load } from '../../packages/edge/src/transport/load.ts';
import { EdgeProbe } from '../../packages/resolver/src/cluster/edge-probe.ts';
import { makeAuthority, tlsDirWith } from '../kit/certificates.ts';
import { atEnd } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { answerTo, connectHttp2, send } from '../kit/http2-viewer.ts';
import { bytesOf } from '../kit/origin.ts';
import { freePort } from '../kit/ports.ts';
import { startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

it('is full from 90% until it has stayed under 70% for 10 s', () => {
  const load = new Load();
  const shares = [0.85, 0.9, 0.75, 0.8, 0.1, 0.75, 0.1, 0.1, 0.85];
  const fullness = shares.map((connectionShare, step) => {
    load.note({ at: 5000 * step, sentBytes: 0, connectionShare });
    return Number(load.isFull);
  });
  expect(fullness).toEqual([0, 1, 1, 1, 1, 1, 1, 0, 0]);
});

it("shows a resolver's probe that it is full of HTTP/1.1 bytes, HTTP/2 bytes or connections", async () => {
  const ca = await makeAuthority();
  const tls = {
    tlsDir: await tlsDirWith(ca.issue('edge', [HOST])),
    tlsListen: { host: '127.0.0.1', port: await freePort() },
  };
  const limits = { a: { maxBandwidth: 4e5 }, b: { maxBandwidth: 4e5, ...tls }, c: { maxConnections: 40 } };
  const { origin, edges } = await startRig({ edge: (id) => limits[id] });
  const probes = edges.map(
    ({ url }) =>
      new EdgeProbe({ id: 'edge', url, publicUrl: url }, createLogger('probe', 'silent'), () => {}),
  );
  for (const probe of probes) atEnd(() => probe.stop());
  const allAre = (finding) => until(finding, async () => probes.every((probe) => probe.result === finding));
  await allAre('ready');

  const { path } = origin.add('film', file(bytesOf('film', 2 ** 20)));
  const small = origin.add('small', file(bytesOf('small', 20_000)));
  for (let count = 0; count < 50; count++) await view(edges[0], small.path);
  await answerTo(send(connectHttp2(tls.tlsListen.port, ca.cert), path));
  for (let count = 0; count < 36; count++) {
    const socket = connect(edges[2].options.listen.port, '127.0.0.1').on('error', () => {});
    atEnd(() => socket.destroy());
  }
  await allAre('full');
  expect((await view(edges[0], path)).status).toBe(200);
});
