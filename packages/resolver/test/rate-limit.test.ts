import { once } from 'node:events';
import { connect } from 'node:net';
import { DEFAULT_RATE_LIMIT, parseAddress } from '@colorcdn/core';
import packet from 'dns-packet';
import { expect, it } from 'vitest';
import { RateLimiter } from '../src/dns/rate-limit.ts';
import { ask, encodeQuery, exchange } from './kit/clients.ts';
import { clusterWith, HOST } from './kit/scripted-cluster.ts';

/** Returns a function that counts the verdicts on some responses at one moment. */
function limiterWith(settings) {
  const limiter = new RateLimiter();
  limiter.configure({ ...DEFAULT_RATE_LIMIT, ...settings });
  return (count, source, now = 0) => {
    const verdicts = {};
    for (let sent = 0; sent < count; sent++) {
      const verdict = limiter.judge(parseAddress(source), false, now);
      verdicts[verdict] = (verdicts[verdict] ?? 0) + 1;
    }
    return verdicts;
  };
}

it('allows a burst, then the rate, and slips a share of the rest', () => {
  const judge = limiterWith({ perSecond: 100, slip: 4 });
  expect(judge(600, '192.0.2.1')).toEqual({ send: 200, slipped: 100, limited: 300 });
  expect(judge(600, '192.0.2.1', 1000).send).toBe(100);
  expect(judge(600, '192.0.2.1', 60_000).send).toBe(200);
});

it.each([
  ['192.0.2.1', '192.0.2.200', '192.0.3.1'],
  ['2001:db8::1', '2001:db8:0:ff::2', '2001:db8:0:100::1'],
])('limits the network of %s, and no other', (source, neighbor, stranger) => {
  const judge = limiterWith({ perSecond: 5, slip: 0 });
  judge(10, source);
  expect(judge(10, neighbor)).toEqual({ limited: 10 });
  expect(judge(10, stranger)).toEqual({ send: 10 });
});

it.each([{ perSecond: 0 }, { exempt: ['192.0.2.0/28'] }])('is lifted by %j', (settings) => {
  expect(limiterWith(settings)(10_000, '192.0.2.1')).toEqual({ send: 10_000 });
});

it('slips UDP errors, while answers and TCP go on', async () => {
  const cluster = await clusterWith({ resolver: { rateLimit: { perSecond: 1, slip: 1 } } });
  const absent = `absent.${HOST}`;
  const bursts = await Promise.all(Array.from({ length: 20 }, () => exchange(cluster, encodeQuery(absent))));
  expect(bursts.filter((response) => response.flag_tc).length).toBeGreaterThan(10);
  expect(await ask(cluster, HOST)).toMatchObject({ flag_tc: false, answers: [{ type: 'A' }] });

  const socket = connect(cluster.resolver.dns.port, '127.0.0.1');
  socket.end(packet.streamEncode({ questions: [{ name: absent, type: 'A' }] }));
  const [response] = await once(socket, 'data');
  expect(packet.streamDecode(response)).toMatchObject({ rcode: 'NXDOMAIN', flag_tc: false });
});
