// Makes inputs out of valid samples. Text here is Latin-1, so that each character stands for one byte.
import { hash32, mix32 } from '@colorcdn/core';

const NUMBERS = [
  '0',
  '-1',
  '1',
  '0.5',
  '255',
  '65536',
  '4294967296',
  '9007199254740993',
  '1e308',
  '9'.repeat(400),
];
const MARKS = [...'\0\t\r\n "\'\\,;:=/.%&#?*<>[]{}$-~\x7f\x80\xc0\xff', '\r\n', '__proto__', 'constructor'];
const VALUES = [null, true, '', 'a', '__proto__', 'x'.repeat(600), [], [[]], {}, ...NUMBERS.map(Number)];
const TOKEN = /\w+|\W/g;

/** Draws the same for the same seed and name, whichever other targets run. */
export function dice(seed, name) {
  const start = hash32(name, seed);
  let draws = 0;
  const below = (count) => mix32(start + Math.imul(++draws, 0x9e3779b9)) % Math.max(1, count);
  return { below, pick: (list) => list[below(list.length)] };
}

/** Changes one of the parts that `pattern` finds. */
const editOne = (pattern, edit) => (text, die, other) => {
  const { 0: part = '', index = 0 } = die.pick([...text.matchAll(pattern)]) ?? {};
  const donor = die.pick(other.match(pattern) ?? ['']);
  return text.slice(0, index) + edit(part, die, donor) + text.slice(index + part.length);
};
const shuffle = (part, { pick }, donor) => pick(['', part + part, donor, donor + part, part.repeat(40)]);

const EDITS = [
  editOne(/./gs, (byte, { below }) => String.fromCharCode(byte.charCodeAt(0) ^ (1 << below(8)))),
  editOne(/./gs, (_, { below }) => String.fromCharCode(below(256))),
  editOne(TOKEN, (token, { pick }) => pick(['', token]) + pick(MARKS)),
  editOne(TOKEN, shuffle),
  editOne(/\d+/g, (_, { pick }) => pick(NUMBERS)),
  editOne(/[^\n>]*[\n>]/g, shuffle),
  (text, { below }) => text.slice(0, below(text.length)),
];

/** Replaces, drops or repeats one value of a JSON document. Nothing for other text. */
function editJson(text, { pick }) {
  const places = [];
  let root;
  try {
    root = JSON.parse(text, function (key, value) {
      if (key) places.push([this, key]);
      return value;
    });
  } catch {
    return undefined;
  }
  if (places.length === 0) return undefined;
  const [[parent, key], [donor, donorKey]] = [pick(places), pick(places)];
  const value = structuredClone(pick([pick(VALUES), pick(VALUES), donor[donorKey], undefined]));
  if (Array.isArray(parent))
    parent.splice(Number(key), pick([0, 1]), ...(value === undefined ? [] : [value]));
  else parent[key] = value;
  return JSON.stringify(root);
}

export function mutant(samples, die) {
  let text = die.pick(samples);
  for (let edits = die.pick([1, 1, 1, 2, 3, 6]); edits > 0; edits--) {
    text = (die.below(3) > 0 && editJson(text, die)) || die.pick(EDITS)(text, die, die.pick(samples));
  }
  return text;
}

/** A sample with one short stretch repeated up to a given size: the input that makes a regex backtrack. */
export function pumped(samples, { below, pick }) {
  const tokens = pick(samples).match(TOKEN);
  const start = below(tokens.length);
  const stretch = pick([tokens.slice(start, start + pick([1, 1, 2, 3, 8])).join(''), pick(MARKS), ' ', '1']);
  const [before, after] = [tokens.slice(0, start).join(''), tokens.slice(start).join('')];
  return repeated(before, stretch, pick([after, `!${after}`, '']));
}

/** Makes an input of at most `size` bytes. `unit` may be a function of a count, for units that differ. */
export const repeated =
  (before, unit, after = '') =>
  (size) => {
    const room = Math.max(0, size - before.length - after.length);
    if (typeof unit === 'string') return before + unit.repeat(room / unit.length) + after;
    return before + numbered(Math.floor(room / unit(1e7).length), unit) + after;
  };

export const numbered = (count, unit) => Array.from({ length: count }, (_, at) => unit(at)).join('');
