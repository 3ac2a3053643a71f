// What comes before a request is taken up: the start of a connection, and the proofs and wishes in its head.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Duplex } from 'node:stream';
import { connect } from 'node:tls';
import { escapedPathIn, withEscapedTarget } from '../../../packages/runtime/dist/raw-targets.js';
import { RequestSigner, SIGNATURE_FIELD } from '../../../packages/runtime/dist/request-signatures.js';
import { certificatesKey, seal, sealedSchema, unseal } from '../../../packages/runtime/dist/seal.js';
import { lacksServerName } from '../../../packages/runtime/dist/tls/client-hello.js';
import { repeated } from '../mutate.js';
import { HOST, KIB, latin1 } from './common.js';
import { ofFeature } from './features.js';

const { chooseCoding } = await ofFeature('compression', 'codings');

/** Node's own, caught before it reaches any network. */
async function clientHello(servername) {
  const socket = new Duplex({ read() {}, write: (bytes) => socket.emit('hello', latin1(bytes)) });
  const sent = once(socket, 'hello');
  const client = connect({ socket, servername }).on('error', () => {});
  const [hello] = await sent;
  client.destroy();
  return hello;
}

const HELLOS = { named: await clientHello(HOST), nameless: await clientHello() };
const signer = new RequestSigner('a-token-for-fuzzing', 'peer');
const REQUEST = { method: 'GET', path: '/a', headers: { host: 'a' } };
const SIGNATURE = signer.sign({ id: 'a1', url: 'http://a' }, REQUEST, 1e12)[SIGNATURE_FIELD];
const [KEY, SECRET] = [certificatesKey('a-token-for-fuzzing'), Buffer.from('a private key')];

export const handshakes = {
  'client-hello': {
    limit: 64 * KIB,
    samples: Object.values(HELLOS),
    read({ bytes, text }) {
      const isNameless = lacksServerName(bytes);
      if (text.startsWith(HELLOS.named)) assert(!isNameless);
      if (text.startsWith(HELLOS.nameless)) assert(isNameless);
      return true;
    },
  },

  'raw-target': {
    limit: 16 * KIB,
    samples: ['GET /caf\xc3\xa9?\xff HTTP/1.1\r\nHost: a\r\n\r\n'],
    read({ bytes }) {
      const escaped = withEscapedTarget(bytes);
      if (escaped) assert.equal(withEscapedTarget(escaped), undefined);
      const path = escapedPathIn({ rawPacket: bytes });
      if (path) assert.equal(new URL(path, 'http://viewer').host, 'viewer');
      return path;
    },
    shapes: { 'raw bytes': repeated('GET /', '\xff') },
  },

  'node-signature': {
    limit: 16 * KIB,
    samples: [SIGNATURE],
    read({ text }) {
      const signedAt = signer.signedAt('a1', { ...REQUEST, headers: { host: 'a', [SIGNATURE_FIELD]: text } });
      assert.equal(signedAt, text === SIGNATURE ? 1e9 : undefined);
      return signedAt;
    },
  },

  sealed: {
    samples: [JSON.stringify(seal(SECRET, KEY))],
    refusal: (error) => error instanceof SyntaxError,
    read({ text }) {
      const { data } = sealedSchema.safeParse(JSON.parse(text.replace(/[\r\n]/g, ' ')));
      const plain = data && unseal(data, KEY);
      if (plain) assert.deepEqual(plain, SECRET);
      return plain;
    },
  },

  'accept-encoding': {
    needs: chooseCoding,
    limit: 16 * KIB,
    samples: ['gzip, deflate, br', 'x-gzip;q=0.5, identity; q=0, *;q=0.1'],
    read({ text }) {
      assert.notEqual(chooseCoding(text, false), 'br');
      const coding = chooseCoding(text);
      if (coding) assert(text.toLowerCase().includes(coding) || text.includes('*'));
      return coding;
    },
  },
};
