import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText, TextStreamDecoder } from '../src/input/text.ts';

const CLEAN = 'time,object,site\n1,café,東京\n2,🎬,osaka\n\n'.repeat(12);

const ENCODINGS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16LE': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(text, 'utf16le').swap16(),
};

function decodeInChunks(bytes, size) {
  const decoder = new TextStreamDecoder('trace.csv');
  let text = '';
  for (let at = 0; at < bytes.length; at += size) text += decoder.write(bytes.subarray(at, at + size));
  return text + decoder.end();
}

test.each(Object.keys(ENCODINGS))('%s reads the same with any mark, line end and chunk size', (name) => {
  const forms = [fc.constantFrom('', '\uFEFF'), fc.constantFrom('\n', '\r\n', '\r'), fc.nat(400)];
  const property = fc.property(...forms, (mark, lineEnd, size) => {
    const bytes = ENCODINGS[name](mark + CLEAN.replaceAll('\n', lineEnd));
    expect(decodeInChunks(bytes, size + 1)).toBe(CLEAN);
  });
  fc.assert(property, { seed: 1 });
});

test('empty and tiny files are text too', () => {
  expect(decodeText(Buffer.alloc(0), 'f')).toBe('');
  expect(decodeText(Buffer.from('a', 'utf16le'), 'f')).toBe('a');
});

test('a legacy code page is refused at its line, wherever the chunks are cut', () => {
  const bytes = Buffer.concat([Buffer.from(CLEAN), Buffer.from('3,a,b\r\n4,Zürich,c\n5,d,e\n', 'latin1')]);
  for (let size = 1; size <= bytes.length; size++) {
    expect(() => decodeInChunks(bytes, size)).toThrow(/^trace\.csv:50: .*legacy code page.*as UTF-8$/);
  }
});

test('binary files, UTF-32 and cut-off characters are refused', () => {
  expect(() => decodeText(Buffer.from('a line of text\nand then a NUL: \0'), 'f')).toThrow(/^f:2: .*binary/);
  expect(() => decodeText(Buffer.from([0xff, 0xfe, 0, 0, 97, 0, 0, 0]), 'f')).toThrow(/UTF-32/);
  expect(() => decodeText(Buffer.from('\uFEFFab', 'utf16le').subarray(0, 5), 'f')).toThrow(/damaged UTF-16/);
});
