// The tokens of RFC 9246.
import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { HttpError } from '../../../packages/edge/dist/http/errors.js';
import { takePackages } from '../../../packages/edge/dist/request/signing-packages.js';
import { repeated } from '../mutate.js';
import { KIB } from './common.js';
import { ofFeature } from './features.js';

const { checkJwt } = await ofFeature('signing', 'standard/check-jwt');
const { PosixRegex, RegexError } = await ofFeature('signing', 'standard/posix-regex');

const KEY = { kty: 'oct', kid: 'k', alg: 'HS256', k: 'a-secret-for-fuzzing-0123456789' };
const service = { id: 'vod', signing: { keys: [], issuers: [{ name: 'owner', keys: [KEY] }] } };
const CLAIMS = { iss: 'owner', exp: 9e9, cdniuc: 'regex:http://a/films/a/.*' };
const TOKEN = tokenWith(JSON.stringify(CLAIMS));

function tokenWith(claims, header = '{"alg":"HS256"}') {
  const signed = [header, claims].map((part) => Buffer.from(part).toString('base64url')).join('.');
  return `${signed}.${createHmac('sha256', Buffer.from(KEY.k, 'base64url')).update(signed).digest('base64url')}`;
}

const check = (token, target) => checkJwt(token, { service, scheme: 'http', host: 'a', target });
const refusal = (error) => error instanceof HttpError && error.status === 403;

export const uriSigning = {
  'signing-package': {
    needs: checkJwt,
    limit: 8 * KIB,
    samples: [
      `/films/b/../a/1.ts?x=1&URISigningPackage=${TOKEN}&y`,
      `/films/%61;URISigningPackage=${TOKEN}/./1`,
    ],
    refusal,
    read({ text }) {
      const { inUrl, target } = takePackages(text, {});
      assert(!target.includes('URISigningPackage='));
      check(inUrl[0] ?? '', target);
      assert(inUrl[0] === TOKEN && /^\/[^/]+\/(?:a|%61)\//.test(new URL(`http://a${target}`).pathname));
      return true;
    },
    shapes: { 'dot segments': repeated(`/a;URISigningPackage=${TOKEN}`, '/b/..') },
  },

  'signed-claims': {
    needs: checkJwt,
    limit: 6 * KIB,
    samples: [JSON.stringify({ ...CLAIMS, nbf: 1, cdniv: 1, cdnistt: 1, cdniets: 30, cdnistd: 2 })],
    refusal,
    read: ({ bytes }) => check(tokenWith(bytes), '/films/a/1.ts'),
  },

  jwt: {
    needs: checkJwt,
    limit: 8 * KIB,
    samples: [TOKEN],
    refusal,
    read({ text }) {
      check(text, '/films/a/1.ts');
      assert(text.startsWith(TOKEN.slice(0, TOKEN.lastIndexOf('.'))), 'a changed token is taken');
      return true;
    },
  },

  'jwt-header': {
    needs: checkJwt,
    limit: 6 * KIB,
    samples: ['{"alg":"HS256","kid":"k","typ":"JWT"}'],
    refusal,
    read: ({ bytes }) => check(tokenWith(JSON.stringify(CLAIMS), bytes), '/films/a/1.ts'),
  },

  'posix-regex': {
    needs: PosixRegex,
    limit: KIB,
    samples: ['^[^:]*\\://[[:alnum:].-]+/(a|b+)*/[]0-9]{1,3}\\.ts(\\?.*)?$'],
    refusal: (error) => error instanceof RegexError,
    read: ({ text }) => new PosixRegex(text).matches('http://a.example/abba/12.ts?x') !== undefined,
    excess: { 'nested repetitions': () => '((a{99}){99}){99}' },
  },
};
