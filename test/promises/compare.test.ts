// The comparisons that the promises rest on must be able to fail.
import { expect, it } from 'vitest';
import { z } from 'zod';
import { fieldsIn, namesLost, type Schema, schemaBreaks, valuesLost } from './kit/compare.ts';

const text = z.string();
const schemaOf = (id: z.ZodType | undefined, others = {}) =>
  z.toJSONSchema(z.object({ rows: z.array(z.object({ ...(id && { id }), ...others })) }), {
    io: 'input',
  }) as Schema;

it.each([
  ['sent', text, undefined, 'is gone'],
  ['sent', text.optional(), text, 'is now required'],
  ['sent', text.max(9), text.max(8), 'has a tighter maxLength'],
  ['sent', text, text.min(1), 'has a tighter minLength'],
  ['sent', text.default('a'), text.default('b'), 'has another default'],
  ['sent', z.enum(['a', 'b']), z.enum(['a', 'c']), 'is never b'],
  ['sent', text.or(z.number()), text, 'is no longer number'],
  ['received', text, text.optional(), 'is now optional'],
  ['received', text, text.nullable(), 'may now be null'],
] as const)('a field that is %s breaks a client (%#)', (way, released, today, what) => {
  expect(schemaBreaks(schemaOf(released), schemaOf(today), way)).toEqual([`/rows/*/id ${what}`]);
});

it('a schema may grow', () => {
  expect(
    schemaBreaks(schemaOf(text.max(9)), schemaOf(text.nullish(), { more: text.optional() }), 'sent'),
  ).toEqual([]);
  expect(schemaBreaks(schemaOf(text.optional()), schemaOf(text, { more: text }), 'received')).toEqual([]);
});

it('a value may gain fields and items, but neither lose nor reorder them', () => {
  const released = [{ id: 1 }, { id: 2 }];
  expect(valuesLost(released, [{ id: 0 }, { id: 1, more: true }, { id: 2 }])).toEqual([]);
  for (const today of [[{ id: 1 }], [{ id: 1 }, {}], released.toReversed(), null])
    expect(valuesLost(released, today)).toHaveLength(1);
});

it('a lost field is named, and a release that gave nothing is an error', () => {
  expect(namesLost(fieldsIn({ rows: [{ a: 1, b: 2 }] }), fieldsIn({ rows: [{ a: 3 }] }))).toEqual([
    '/rows/*/b',
  ]);
  expect(() => namesLost([], ['a'])).toThrow('nothing was read');
});
