// The patterns in a config, and what they are matched against.
import assert from 'node:assert/strict';
import { posix } from 'node:path';
import { compileAddressList, parseConfig } from '@colorcdn/core';
import { compileGlob, globProblem, literalEnds } from '../../../packages/core/dist/rules/glob.js';
import { normalizePath } from '../../../packages/core/dist/rules/path-names.js';
import { withKeyedQuery } from '../../../packages/core/dist/urls/keyed-query.js';
import { repeated } from '../mutate.js';
import { CONFIG, isInputError, KIB } from './common.js';
import { ofFeature } from './features.js';

const { OriginUrls } = await ofFeature('origin-urls', 'origin-urls');

const PATHS = ['/', '/a', '/live/a/b/1.ts', '/live/1.m4s', '/films/abab/index.m3u8', '/films/a/'];
const GLOBS = ['/live/**/*.{ts,m4s}', '**/a*b*b/**/*.m3u8', '/{a,films/*/}'];
const MATCHERS = GLOBS.map(compileGlob);
const KEEP = { keep: ['v'] };

const serviceWith = (changes) =>
  parseConfig({ ...CONFIG, services: [{ ...CONFIG.services[0], ...changes }] }).services[0];

const REWRITING = serviceWith({
  origins: [{ url: 'http://store.example.net/base' }],
  rules: [{ rewrite: { from: '/live/', to: '/app/' } }],
});

export const rules = {
  glob: {
    limit: KIB,
    samples: GLOBS,
    read({ text }) {
      if (text.length > KIB || globProblem(text)) return false;
      const [matcher, { start, end }] = [compileGlob(text), literalEnds([text])];
      for (const path of PATHS.filter((each) => matcher.test(each)))
        assert(path.startsWith(start) && path.endsWith(end), `the quick test would miss ${path}`);
      return true;
    },
    excess: { alternatives: () => `/${'{a,b}'.repeat(200)}` },
  },

  'rule-path': {
    limit: 8 * KIB,
    samples: [...PATHS, '/live/%2e%2E//caf%C3%A9/./%2f1.ts'],
    read({ text }) {
      const path = normalizePath(text);
      assert.equal(path, posix.normalize(`/${path}`));
      return MATCHERS.map((matcher) => matcher.test(path));
    },
    shapes: { 'near matches': repeated('/', 'ab/'), 'one name': repeated('/', 'ab') },
  },

  'keyed-query': {
    limit: 8 * KIB,
    samples: ['x=1&v=2&%76=3&V[]=4&a=1;v=5&_HLS_msn=6'],
    read({ text }) {
      const keyed = withKeyedQuery(`/a?${text}`, KEEP);
      const valuesIn = (target) => new URLSearchParams(`&${target.slice('/a?'.length)}`).getAll('v');
      assert.deepEqual(valuesIn(keyed), valuesIn(`/a?${text}`));
      return true;
    },
    shapes: { brackets: repeated('', '['), parts: repeated('', 'a;') },
  },

  'address-list': {
    samples: ['192.0.2.0/24 2001:db8::/32 ::ffff:198.51.100.0/120 203.0.113.7'],
    refusal: isInputError,
    read({ text }) {
      const [{ allow }] = serviceWith({ rules: [{ allow: text.split(' ') }] }).rules;
      const isListed = compileAddressList(allow);
      assert.equal(isListed('192.0.2.1'), isListed('::ffff:192.0.2.1'));
      return true;
    },
  },

  'origin-url': {
    needs: OriginUrls,
    limit: 8 * KIB,
    samples: ['http://store.example.net:80/base/app/1.ts?x', '/base/films/%61/./1.ts'],
    read({ text }) {
      const request = { settings: {}, host: 'a', target: '/' };
      const path = OriginUrls.of(REWRITING).pathFor(text, { request, origin: REWRITING.origins[0] });
      if (path) assert.equal(new URL(path, 'http://viewer').host, 'viewer');
      return path;
    },
  },
};
