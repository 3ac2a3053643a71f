// Orders against a real authority are in test/cluster/acme.test.ts.
import { createServer } from 'node:https';
import { certificateNames, forProtocol1, parseConfig } from '@colorcdn/core';
import { certificatesKey, closeServer, listen, unseal } from '@colorcdn/runtime';
import { expect, it } from 'vitest';
import { makeAuthority } from '../../../test/kit/certificates.ts';
import { atEnd, scratchDir } from '../../../test/kit/cleanup.ts';
import { until } from '../../../test/kit/until.ts';
import { dueAt, failureAfter } from '../dist/acme/records.js';
import { RollCall } from '../dist/acme/roll-call.js';
import { openFileStore } from '../dist/store/files/open.js';
import { start, TOKENS } from './harness.ts';

const MINUTE = 60_000;
const ACME = { directory: 'https://127.0.0.1:1/dir', agreeToTerms: true };
const EXTERNAL = { keyId: 'customer', hmacKey: 'c2VjcmV0LXNlY3JldC1zZWNyZXQ' };

const configWith = (acme: object, hosts = ['video.cdn.test']) =>
  parseConfig({
    zone: 'cdn.test',
    sites: [{ id: 'a' }],
    services: [{ id: 'vod', hosts, origins: [{ url: 'http://127.0.0.1:1' }] }],
    acme: { ...ACME, ...acme },
  });

it('orders the wildcard, and each host that no wildcard covers', () => {
  const hosts = [
    'a.cdn.test',
    'b.c.cdn.test',
    'cdn.test',
    '*.tv.test',
    'x.tv.test',
    '*',
    '192.0.2.1',
    'localhost',
  ];
  expect(certificateNames(configWith({}, hosts))).toEqual([
    '*.cdn.test',
    'b.c.cdn.test',
    'cdn.test',
    '*.tv.test',
  ]);
  expect(certificateNames(configWith({ names: ['A.cdn.test.'] }, hosts))).toEqual(['a.cdn.test']);
  expect(forProtocol1(configWith({}))).not.toHaveProperty('acme');
});

it.each([
  [{ directory: 'http://ca.test/dir' }, 'acme.directory: must be an https:// URL'],
  [{ agreeToTerms: false }, 'acme.agreeToTerms: must be true'],
  [{ ca: '/etc/ca.pem' }, 'acme.ca: must be the text of a PEM certificate'],
  [{ names: ['*.*.cdn.test'] }, 'acme.names[0]: "*.*.cdn.test" is not a full DNS name'],
])('refuses the settings %j', (acme, message) => {
  expect(() => configWith(acme)).toThrow(message);
});

it('renews at two thirds, and at once for another directory', () => {
  const issued = { directory: ACME.directory, issuedAt: 1, validFrom: 0, validTo: 90 };
  expect(dueAt({ issued }, ACME)).toBe(60);
  expect(dueAt({ issued: { ...issued, issuedAt: 70 } }, ACME)).toBe(80);
  expect(dueAt({ issued }, { ...ACME, directory: 'https://other.test' })).toBe(0);
});

it('backs off after each failure, until the settings change', () => {
  const failures = [];
  while (failures.length < 9) failures.push(failureAfter(failures.at(-1), { error: 'no' }, ACME, 0));
  expect(failures.map(({ retryAt }) => retryAt / MINUTE)).toEqual([5, 10, 20, 40, 80, 160, 320, 360, 360]);
  const failure = failureAfter(failures[0], { error: 'no resolver', isLocal: true }, ACME, 0);
  expect(failure).toMatchObject({ count: 1, retryAt: MINUTE / 2 });
  expect(dueAt({ failure }, ACME)).toBe(MINUTE / 2);
  expect(dueAt({ failure }, { ...ACME, externalAccount: EXTERNAL })).toBe(0);
});

it('waits for every resolver that was counted, and for one that joins', async () => {
  const store = await openFileStore(await scratchDir());
  atEnd(() => store.close());
  const rollCall = new RollCall(store.documents);
  const challenges = [{ name: 'cdn.test', proof: 'p'.repeat(43) }];
  const hear = (instance, changes = {}) =>
    rollCall.hear({ instance, configVersion: 2, challenges, ...changes }, '192.0.2.1');
  let isPublished = false;
  const publishing = rollCall
    .publish({ challenges, configVersion: 2 }, [{ id: 'a' }, { id: 'b' }], new AbortController().signal)
    .then(() => (isPublished = true));
  await until('the roll call is open', () => rollCall.isOpen());
  // The roll call looks at the store ten times a second.
  const staysOpen = () => expect(until('it ends', () => isPublished, 400)).rejects.toThrow();

  await hear('a');
  await staysOpen();
  expect(await hear('c', { challenges: [] })).toEqual(challenges);
  await hear('b');
  await staysOpen();
  await hear('c', { configVersion: 1 });
  await staysOpen();
  await hear('c');
  await publishing;
});

it("obeys an authority's Retry-After, and shows its reason", async () => {
  const [authority, calls] = [await makeAuthority(), []];
  const server = createServer(authority.issue('ca-server', ['127.0.0.1']), (request, response) => {
    calls.push(request.url);
    response.writeHead(429, { 'retry-after': '7200', 'content-type': 'application/problem+json' });
    response.end(JSON.stringify({ detail: 'too many requests' }));
  });
  const { port } = await listen(server, { host: '127.0.0.1', port: 0 }, 'test');
  atEnd(() => closeServer(server));
  const directory = `https://127.0.0.1:${port}/dir`;
  const api = await start({ seed: configWith({ directory }) });
  const failureOf = (pattern: RegExp) =>
    until(`the order fails with ${pattern}`, async () => {
      await api.call('POST', '/cluster/v1/roll-call', { instance: 'r', configVersion: 1, challenges: [] });
      const [status] = (await api.get('/v1/certificates')).certificates;
      return pattern.test(status.error) && status;
    });

  await failureOf(/^cannot reach the authority: .*certificate/);
  await api.call('PUT', '/v1/config', configWith({ directory, ca: authority.cert }));
  const { failedAt, nextOrderAt } = await failureOf(/^too many requests$/);
  expect([nextOrderAt - failedAt, calls]).toEqual([120 * MINUTE, ['/dir']]);
  expect(await api.get('/metrics')).toContain('colorcdn_controller_failing_certificates 1');
  expect((await api.get('/v1/status')).problems).toContainEqual(
    expect.objectContaining({ kind: 'order-failed', message: expect.stringContaining('"*.cdn.test"') }),
  );
});

it("keeps the external account's key from the API and from nodes, but not from a PUT", async () => {
  const api = await start({ seed: configWith({ externalAccount: EXTERNAL, names: [] }) });
  const shown = await api.get('/v1/config');
  expect(shown.acme.externalAccount).toEqual({ keyId: 'customer' });
  expect((await api.call('PUT', '/v1/config', shown)).headers.get('etag')).toBe('"1"');
  const moved = { ...shown, acme: { ...shown.acme, directory: 'https://127.0.0.1:2/dir' } };
  expect((await api.call('PUT', '/v1/config', moved)).body.detail).toContain('hmacKey: must be given');

  const copy = (await api.call('GET', '/cluster/v1/config', undefined, { 'colorcdn-role': 'edge' })).body;
  expect(copy.config.acme).toEqual({ ...ACME, names: [] });
  await api.call('POST', '/cluster/v1/config-offers', { ...copy, version: 5 });
  expect((await api.get('/v1/config')).acme).toEqual(shown.acme);
});

it('seals the certificates with the token of the node that asks', async () => {
  const api = await start({ seed: configWith({}), extraClusterToken: 'next' });
  const sealed = await api.get('/cluster/v1/certificates');
  expect(JSON.parse(unseal(sealed, certificatesKey(TOKENS.cluster)))).toEqual([{ name: '*.cdn.test' }]);
  expect(unseal(sealed, certificatesKey('next'))).toBeUndefined();
  const { body } = await api.call('GET', '/cluster/v1/certificates', undefined, {
    authorization: 'Bearer next',
  });
  expect(JSON.parse(unseal(body, certificatesKey('next')))).toEqual([{ name: '*.cdn.test' }]);
  expect((await api.call('POST', '/v1/certificates/renew', { name: 'other.test' })).status).toBe(404);
});
