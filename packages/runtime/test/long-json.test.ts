import { expect, it } from 'vitest';
import { parseLongJson } from '../src/long-json.ts';
import { inSteps } from '../src/steps.ts';

const parse = (text) => parseLongJson(Buffer.from(text), ['a', 'b']);
const long = (itemAt) => Array.from({ length: 5000 }, (_, at) => itemAt(at));
const numbers = long((at) => 2 ** 51 + at);

it.each(
  Object.entries({
    'long lists': { first: 1, a: long((at) => `é${at}`), b: numbers, last: [2] },
    'empty lists': { a: [], b: [] },
    'lists in another order': { b: numbers, a: numbers },
    'commas and brackets in strings': { a: long(() => ',,,,,,,,'), b: long(() => ']') },
    'nested lists': { a: long((at) => [at, at]) },
    'the key at a deeper place': { inner: { a: [1] }, a: [2] },
    'a key that only ends alike': { '"a': [1], a: null },
    'no object': null,
  }),
)('parses %s as JSON.parse does', async (_name, value) => {
  expect(await inSteps(parse(JSON.stringify(value)))).toEqual(value);
});

it.each([`{"a":[${numbers}`, `{"a":[${'1'.repeat(9000)},]}`, `{"a":[${numbers}]`, ''])(
  'refuses broken JSON (%#)',
  (text) => expect(inSteps(parse(text))).rejects.toThrow(SyntaxError),
);

it('takes a long list in many steps', () => {
  expect([...parse(JSON.stringify({ a: numbers }))].length).toBeGreaterThan(8);
});

it('lets other work run between steps', async () => {
  let hasRun = false;
  function* untilOtherWorkRuns() {
    setImmediate(() => (hasRun = true));
    for (let step = 0; step < 1e8 && !hasRun; step++) yield;
    return hasRun;
  }
  expect(await inSteps(untilOtherWorkRuns())).toBe(true);
});
