import fc from 'fast-check';
import { expect, it } from 'vitest';
import { PosixRegex } from '../../packages/edge/src/features/signing/standard/posix-regex.ts';

const matches = (pattern: string, text: string) => new PosixRegex(pattern).matches(text);

it('agrees with JavaScript on the syntax that they share', () => {
  const { pattern } = fc.letrec<{ pattern: string }>((tie) => ({
    pattern: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('a', 'b', '.', '\\.', '[ab]', '[^a]', '[.-b]', '^', '$'),
      fc.tuple(tie('pattern'), fc.constantFrom('', '|'), tie('pattern')).map((parts) => parts.join('')),
      fc
        .tuple(tie('pattern'), fc.constantFrom('*', '+', '?', '{2}', '{0,2}', '{2,}'))
        .map(([inner, count]) => `(${inner})${count}`),
    ),
  }));
  const text = fc.string({ unit: fc.constantFrom('a', 'b', '.'), maxLength: 4 });
  fc.assert(
    fc.property(
      pattern,
      text,
      (given, uri) => matches(given, uri) === new RegExp(`^(?:${given})$`).test(uri),
    ),
    { seed: 1, numRuns: 3000 },
  );
});

it.each([
  ['[[:digit:][:upper:]]+', '1A', '1a'],
  ['[]a-]+', ']a-', 'b'],
  ['[\\d]', '\\', '1'],
  ['[[.-.]]\\d\\w', '-1_', '-a_'],
  ['[^:]*\\://[^/]*/s.{3}\\.mp4(\\?.*)?', 'http://a/s001.mp4?x', 'http://a/s001.mp4/x'],
])('reads %s', (pattern, taken, refused) => {
  expect([matches(pattern, taken), matches(pattern, refused)]).toEqual([true, false]);
});

it.each(['(a', 'a)', '[a', '*a', '(?=a)', 'a{2,1}', 'a{', '(a)\\1', 'a\\', '[[:word:]]', '[b-a]'])(
  'refuses %s',
  (pattern) => expect(() => new PosixRegex(pattern)).toThrow('not POSIX extended syntax'),
);

it('bounds its work, whatever the pattern and the text', () => {
  expect(matches('(a+)+b', 'a'.repeat(4000))).toBe(false);
  expect(() => matches('(.*){200}b', 'a'.repeat(4000))).toThrow('100000 steps');
  expect(() => new PosixRegex('(((){999}){999}){999}')).toThrow('2000 states');
  expect(() => new PosixRegex('a'.repeat(1025))).toThrow('1024 characters');
});
