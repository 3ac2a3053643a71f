// What comes in a DNS message or an HTTP header.

import assert from 'node:assert';
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { isIP } from 'node:net';
import { Duplex } from 'node:stream';
import {
  bareHost,
  compileAddressList,
  contentName,
  isAuthority,
  MAX_CONTENT_NAME,
  parseTarget,
  splitToken,
} from '@colorcdn/core';
import { forwardingOf, makeToken } from '@colorcdn/runtime';
import packet from 'dns-packet';
import { BodyFraming } from '../../../packages/edge/dist/http/body-framing.js';
import { parseHttpDate } from '../../../packages/edge/dist/http/dates.js';
import { HttpError } from '../../../packages/edge/dist/http/errors.js';
import { endToEnd } from '../../../packages/edge/dist/http/fields.js';
import { cachePolicyOf } from '../../../packages/edge/dist/http/freshness.js';
import { parseContentRange, parseRange, resolveRanges } from '../../../packages/edge/dist/http/ranges.js';
import { MalformedResponse, ResponseHeadReader } from '../../../packages/edge/dist/http/response-head.js';
import {
  failsPrecondition,
  isNotModified,
  meetsIfRange,
} from '../../../packages/edge/dist/http/validators.js';
import { variantOf, varyingNames } from '../../../packages/edge/dist/http/vary.js';
import { announcedIn, cmcdForLog } from '../../../packages/edge/dist/media/cmcd.js';
import { SimpleRequestReader } from '../../../packages/edge/dist/transport/simple-request.js';
import { parseNote, parseRoute } from '../../../packages/edge/dist/upstream/peer-protocol.js';
import { readQuery } from '../../../packages/resolver/dist/dns/read-query.js';
import { writeResponse } from '../../../packages/resolver/dist/dns/write-response.js';
import { answerQuery } from '../../../packages/resolver/dist/nameserver/answer.js';
import { Router } from '../../../packages/resolver/dist/router.js';
import {
  MalformedProxyHeader,
  parseProxyHeader,
} from '../../../packages/runtime/dist/proxies/proxy-header.js';
import { numbered, repeated } from '../mutate.js';
import { CONFIG, HEAD, HOST, KIB, latin1, logger, NODES } from './common.js';
import { ofFeature } from './features.js';

const { checkToken } = await ofFeature('signing', 'check-token');

const router = new Router('127.0.0.1', logger);
router.setConfig({ version: 1, config: CONFIG });
router.setEdges(NODES.map((node) => ({ ...node, health: 'up' })));
const SUBNET = { code: 'CLIENT_SUBNET', ip: '192.0.2.0', sourcePrefixLength: 24 };
const dnsQuery = (name, type, ...additionals) =>
  latin1(packet.encode({ id: 1, questions: [{ name, type }], additionals }));

function readByNode(bytes) {
  const socket = new Duplex({ read() {}, write: (_, __, done) => done() });
  const server = createServer();
  const read = Promise.race([once(server, 'request'), once(server, 'clientError')]);
  server.emit('connection', socket);
  socket.push(bytes);
  return read.then(([request]) => request).finally(() => socket.destroy());
}
const gist = ({ method, url, headers }) => ({ method, url, headers });

/** Nothing if Node refuses the response, or finds it unfinished. */
async function downloadByNode(bytes) {
  const socket = new Duplex({ read() {}, write: (_, __, done) => done() });
  const request = get({ createConnection: () => socket, maxHeaderSize: 64 * KIB });
  request.once('socket', () => setImmediate(() => [bytes, null].map((part) => socket.push(part))));
  try {
    const [response] = await once(
      request.on('error', () => {}),
      'response',
    );
    return { status: response.statusCode, body: latin1(Buffer.concat(await response.toArray())) };
  } catch {
    return undefined;
  } finally {
    socket.destroy();
  }
}

const KEY = { id: 'k1', secret: 'a-secret-for-fuzzing' };
const TOKEN = makeToken({ service: 'vod', keyId: 'k1', expires: 9e9, scope: '/films/a/' }, KEY.secret);
const DATE = 'Sun, 06 Nov 1994 08:49:37 GMT';
const fieldsIn = (text) => Object.fromEntries(text.split('\n').map((line) => line.split(/: (.*)/s)));

export const wire = {
  dns: {
    limit: 64 * KIB,
    samples: [
      dnsQuery(HOST, 'A', { type: 'OPT', name: '.', options: [SUBNET] }),
      dnsQuery('cdn.example.com', 'MX', { type: 'TXT', name: HOST, data: 'a' }),
      dnsQuery('none.cdn.example.com', 'AAAA'),
    ],
    read({ bytes }) {
      const query = readQuery(bytes);
      if (!query) return false;
      const response = writeResponse(
        query,
        answerQuery(query, Uint8Array.of(127, 0, 0, 1), router.routing),
        512,
      );
      assert.equal(packet.decode(response).id, bytes.readUInt16BE(0));
      assert(packet.decode.bytes === response.length && response.length <= 512);
      return !query.malformed;
    },
    shapes: { records: repeated('\0\0\0\0\0\0\xff\xff\xff\xff\xff\xff', '\0'.repeat(11)) },
    excess: { 'a long name': () => dnsQuery(`${'a.'.repeat(200)}com`, 'A') },
  },

  'fast-lane': {
    limit: 16 * KIB,
    samples: [
      'GET /a/b.ts?c=%20 HTTP/1.1\r\nHost: a\r\nRange: bytes=0-1\r\nConnection: keep-alive\r\n\r\n',
      'HEAD / HTTP/1.1\r\nhost:a\r\nCookie:\ta=b \r\nContent-Type: 0\r\nProxy-Connection: close\r\nTE: x\r\n\r\n',
    ],
    async read({ bytes }) {
      const ours = new SimpleRequestReader(undefined).read(bytes);
      if (ours) assert.deepEqual(gist(ours), gist(await readByNode(bytes)));
      return ours;
    },
    excess: { 'a long header': () => `GET / HTTP/1.1\r\nhost: ${'a'.repeat(16 * KIB)}\r\n\r\n` },
  },

  response: {
    limit: 32 * KIB,
    samples: [
      'HTTP/1.1 200 OK\r\nContent-Length: 5\r\nETag: "a"\r\n\r\nvideo',
      'HTTP/1.1 103 Hints\r\n\r\nHTTP/1.1 206 Part\r\nTransfer-Encoding: chunked\r\n\r\n2;a=b\r\nvi\r\n3\r\ndeo\r\n0\r\nA: b\r\n\r\n',
      'HTTP/1.0 200 OK\r\nConnection: close\r\n\r\nvideo',
    ],
    refusal: (error) => error instanceof MalformedResponse,
    async read({ bytes }) {
      const { head, rest } = new ResponseHeadReader('GET', 32 * KIB).take(Buffer.from(bytes)) ?? {};
      if (!head) return false;
      const framing = new BodyFraming(head.length);
      const ours = { status: head.status, body: latin1(framing.decode(rest)) };
      if (!framing.isComplete && !framing.endsWithConnection) return false;
      // We take some heads that Node refuses, but must never find another body than it does.
      assert.deepEqual(ours, (await downloadByNode(bytes)) ?? ours);
      return true;
    },
    shapes: {
      'interim responses': repeated('', 'HTTP/1.1 100 Continue\r\n\r\n'),
      'one field': repeated('HTTP/1.1 200 OK\r\n', 'a: b\r\n', '\r\n'),
    },
    excess: { 'a long header': () => `HTTP/1.1 200 OK\r\na: ${'a'.repeat(32 * KIB)}\r\n\r\n` },
  },

  target: {
    limit: 8 * KIB,
    samples: [
      '/films/a/1.ts?tag=01&CMCD=br%3D1&x=y',
      `/_colorcdn/host/[::1]:80/_colorcdn/token/${TOKEN}/a`,
      'HTTP://Example.com.:80/a?b=%252f_colorcdn%2ftoken%2fv1%7ea',
    ],
    read({ text }) {
      const parsed = parseTarget(text, 'a');
      if (!parsed) return false;
      const { target } = splitToken(parsed.target);
      assert(target.startsWith('/') && contentName(CONFIG.services[0], target).length <= MAX_CONTENT_NAME);
      return bareHost(parsed.host) !== undefined;
    },
    shapes: { 'unfinished tokens': repeated('/', 'v1~a') },
  },

  authority: {
    limit: 16 * KIB,
    samples: ['my_host.example.com.:80', '[2001:db8::1]:', 'a%41,b'],
    read({ text }) {
      if (!isAuthority(text)) return false;
      assert(/^[!-~]+$/.test(text) && !/[/?#@\\]/.test(text) && bareHost(text) !== '');
      return true;
    },
    shapes: { labels: repeated('', 'a.', '@'), groups: repeated('[', '1:', ']') },
  },

  token: {
    needs: checkToken,
    limit: 8 * KIB,
    samples: [`/_colorcdn/token/${TOKEN}/films/a/b/%2e.%41./c.ts`, `/_colorcdn/token/${TOKEN}/films/a/.1/x`],
    refusal: (error) => error instanceof HttpError && error.status === 403,
    read({ text }) {
      const { token, target } = splitToken(text);
      checkToken({ id: 'vod', signing: { keys: [KEY] } }, token, target);
      assert(token === TOKEN && new URL(`http://a${target}`).pathname.startsWith('/films/a/'));
      return true;
    },
    shapes: { 'combining marks': repeated(`/_colorcdn/token/${TOKEN}/films/a/b`, '%cc%81%cc%a3') },
  },

  range: {
    limit: 16 * KIB,
    samples: ['bytes=0-99, 50-, -10', 'Bytes=500-600,,1-1', 'bytes 0-99/1000'],
    read({ text }) {
      const [ranges, part] = [parseRange(text), parseContentRange(text)];
      let end = 0;
      for (const span of resolveRanges(ranges ?? [], 1000).toSorted((a, b) => a.start - b.start)) {
        assert(
          Number.isInteger(span.start) && span.start >= end && span.end > span.start && span.end <= 1000,
        );
        end = span.end;
      }
      return ranges ?? part;
    },
  },

  date: {
    limit: 32 * KIB,
    samples: [DATE, 'Sunday, 06-Nov-94 08:49:37 GMT', 'Sun Nov  6 08:49:37 1994'],
    read({ text }) {
      const time = parseHttpDate(text);
      if (time === undefined) return false;
      const clock = /\d\d:\d\d/.exec(text)[0];
      assert(
        text.includes(':60') || new Date(time).toUTCString().includes(` ${clock}`),
        'the time rolled over',
      );
      return true;
    },
  },

  'cache-headers': {
    limit: 32 * KIB,
    samples: [
      `cache-control: public, max-age="60", stale-if-error=5, x="a\\",b"\nage: 3\ndate: ${DATE}\nvary: Cookie, a`,
      'cdn-cache-control: max-age=60; a=?1, b="c"\nconnection: a, b\nif-none-match: W/"1", *\nif-match: "2"',
      `surrogate-control: max-age=60+5;colorcdn, stale-if-error=1\nexpires: ${DATE}\nif-range: "1"`,
      `last-modified: ${DATE}\netag: "1"\nif-modified-since: ${DATE}\nif-unmodified-since: ${DATE}`,
    ],
    read({ text }) {
      const headers = endToEnd(fieldsIn(text), () => false);
      variantOf(varyingNames(headers.vary), headers);
      for (const check of [failsPrecondition, isNotModified, meetsIfRange]) check(headers, HEAD.headers);
      const terms = cachePolicyOf(
        { status: 200, headers, cookies: [], sentAt: 1e12 },
        { kind: 'other' },
        'lifetime',
        1e12,
      );
      if (typeof terms === 'string') return false;
      const { basis, ...durations } = terms.freshness;
      assert(['stated', 'assumed', undefined].includes(basis));
      assert([terms.age, ...Object.values(durations)].every((ms) => ms >= 0 && ms < Infinity));
      return true;
    },
    shapes: {
      'one name in Vary again and again': (size) =>
        repeated(`a: ${'b,'.repeat(size / 4)}\nvary: `, 'a,')(size),
      'many names in Connection': (size) =>
        repeated(`connection: ${numbered(size / 12, (at) => `a${at},`)}`, (at) => `\nb${at}: `)(size),
    },
  },

  cmcd: {
    limit: 16 * KIB,
    samples: [
      'br=3200,bs,nor="..%2F2.ts",nrr="0-99",ot=v,pr=1.5,com.Example-Key="a\\"b"',
      'v=2,nor=("2.ts";r="100-" "3.ts"),bl=(100;v 200;a),a=:YQ==:,b=@1,c=?0',
    ],
    read({ text }) {
      const sent = [encodeURIComponent(text), { 'cmcd-request': text }];
      const cmcd = cmcdForLog(...sent);
      JSON.stringify([cmcd, announcedIn(...sent)]);
      return cmcd && !cmcd.malformed;
    },
    excess: { 'a long value': () => `sid="${'a'.repeat(2 * KIB)}"` },
  },

  'peer-route': {
    limit: 16 * KIB,
    samples: [JSON.stringify({ service: 'vod', leg: 'holder', rank: 1, passed: ['a1'], hint: '01' })],
    read: ({ text }) => parseRoute(text),
    shapes: { nesting: repeated('{"passed":', '['), 'wrong entries': repeated('{"passed":[', '0,', '0]}') },
  },

  'peer-note': {
    limit: 64 * KIB,
    samples: [JSON.stringify({ object: { ...HEAD, age: 5 } }), '{"unshared":"vary","failed":true}'],
    read: ({ text }) => parseNote(text),
  },

  'forwarded-for': {
    limit: 16 * KIB,
    samples: ['192.0.2.1, 10.0.0.1:80, [::ffff:10.0.0.2]:443', '2001:db8::1%eth0, 10.0.0.1'],
    read({ text }) {
      const { client: address } = forwardingOf(
        '10.0.0.9',
        { 'x-forwarded-for': text },
        compileAddressList(['10.0.0.0/8']),
      );
      assert(isIP(address));
      return !address.startsWith('10.');
    },
  },

  'proxy-header': {
    limit: 4 * KIB,
    samples: [
      'PROXY TCP4 192.0.2.1 10.0.0.1 5000 443\r\nGET',
      'PROXY TCP6 2001:db8::1 ::ffff:10.0.0.1 5000 443\r\n',
      Buffer.from('0d0a0d0a000d0a515549540a2111000fc00002010a000001138801bb040000', 'hex').toString('latin1'),
    ],
    read({ bytes }) {
      const header = parseProxyHeader(bytes);
      if (!header?.length) return false;
      assert(header.length <= bytes.length && (header.client === undefined || isIP(header.client)));
      assert.equal(parseProxyHeader(bytes.subarray(0, header.length - 1)), undefined);
      return true;
    },
    refusal: (error) => error instanceof MalformedProxyHeader,
  },
};
