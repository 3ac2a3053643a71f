// test/cluster/changing-tokens.test.ts follows the whole change, with real processes.
import { createLogger, RequestSigner } from '@colorcdn/runtime';
import { expect, it } from 'vitest';
import { Authenticator } from '../../packages/edge/src/request/authenticator.ts';
import { PEER_FIELD, peerProof } from '../../packages/edge/src/upstream/peer-protocol.ts';

const NODE = { id: 'a', url: 'http://a', state: 'up' };

function isPeer(fields: object): boolean {
  const authenticator = new Authenticator(NODE.id, 'usual', createLogger('test', 'silent'), 'extra');
  authenticator.follow({ nodes: [NODE] });
  return authenticator.isFrom('peer', { method: 'GET', url: '/', headers: { host: 'a', ...fields } });
}

const signedWith = (token: string) =>
  new RequestSigner(token, 'peer').sign(NODE, { method: 'GET', path: '/', headers: {} });

it.each(['usual', 'extra'])(
  "takes a signature, and the last release's proof, made with the %s token",
  (token) => {
    expect(isPeer(signedWith(token))).toBe(true);
    expect(isPeer({ [PEER_FIELD]: peerProof(token) })).toBe(true);
  },
);

it.each(['other', ''])('takes neither if made with "%s"', (token) => {
  expect(() => isPeer(signedWith(token))).toThrow('the signature is not for this request');
  expect(isPeer({ [PEER_FIELD]: peerProof(token) })).toBe(false);
});
