import { expect, it } from 'vitest';
import { until } from '../../../test/kit/until.ts';
import { ask } from './kit/clients.ts';
import { CONFIG, clusterWith } from './kit/scripted-cluster.ts';

const ZONE = CONFIG.zone;
const [SHARED, OUTSIDE] = [`_acme-challenge.${ZONE}`, '_acme-challenge.tv.example.org'];
const acme = { directory: 'https://127.0.0.1:1/dir', agreeToTerms: true };

it('serves the proofs during an order, and an answer that is hardly cached before and after', async () => {
  const records = [{ name: OUTSIDE, type: 'TXT', value: 'own' }];
  const cluster = await clusterWith({ acme, resolver: { ttl: '1h', records } });
  const texts = async (name) =>
    (await ask(cluster, name, 'TXT')).answers.map(({ data, ttl }) => `${data} ${ttl}`);
  const noData = {
    rcode: 'NOERROR',
    flag_aa: true,
    answers: [],
    authorities: [{ type: 'SOA', name: ZONE, ttl: 1 }],
  };
  expect(await ask(cluster, SHARED, 'TXT')).toMatchObject(noData);
  expect((await ask(cluster, `_acme-challenge.other.${ZONE}`, 'TXT')).rcode).toBe('NXDOMAIN');

  const names = ['tv.example.org', `*.${ZONE}`, ZONE, 'a.test', 'b.test', 'c.test'];
  const challenges = names.map((name, at) => ({ name, proof: String(at).repeat(43) }));
  cluster.controller.documents['roll-call'] = { challenges };
  await until('the proofs are served', async () => (await texts(SHARED)).length > 0);
  expect(await texts(SHARED)).toEqual(challenges.map(({ proof }) => `${proof} 1`));
  expect(await texts(OUTSIDE)).toEqual(['own 1', `${challenges[0].proof} 1`]);
  expect(await ask(cluster, SHARED, 'A')).toMatchObject(noData);

  cluster.controller.documents.config.version = 8;
  await cluster.metric('config_version 8');
  expect(await texts(SHARED)).toHaveLength(names.length);

  delete cluster.controller.documents['roll-call'];
  await until('the proofs are gone', async () => (await texts(SHARED)).length === 0);
  expect(await texts(OUTSIDE)).toEqual(['own 1']);
});
