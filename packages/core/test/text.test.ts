import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CodePage, isLegible } from '../src/input/code-page.ts';
import { decodeText, TextStreamDecoder } from '../src/input/text.ts';

const CLEAN = 'time,object,site\n1,café,東京\n2,🎬,osaka\n\n'.repeat(12);

const ENCODINGS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16LE': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(text, 'utf16le').swap16(),
};

function decodeInChunks(bytes, size, codePage?) {
  const decoder = new TextStreamDecoder('trace.csv', codePage);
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

test('where none is allowed, a legacy code page is refused at its line, wherever the chunks are cut', () => {
  const bytes = Buffer.concat([Buffer.from(CLEAN), Buffer.from('3,a,b\r\n4,Zürich,c\n5,d,e\n', 'latin1')]);
  for (let size = 1; size <= bytes.length; size++) {
    expect(() => decodeInChunks(bytes, size)).toThrow(/^trace\.csv:50: .*legacy code page.*as UTF-8$/);
  }
});

test('a word longer than a chunk is not cut inside a character', () => {
  const word = '東🎬é'.repeat(500);
  for (const size of [1, 7, 1500]) expect(decodeInChunks(Buffer.from(word), size)).toBe(word);
});

test.each([
  ['Z\xfcrich,S\xe3o Paulo,\xc9vry,Logro\xf1o', 'Zürich,São Paulo,Évry,Logroño'],
  ['\x93C\x9cur\x94 \x96 it\x92s 5 \x80', '“Cœur” – it’s 5 €'],
  ['\x93\x8c\x8b\x9e,\x83\x5c\x83\x74\x83\x67,\x92\xc3', '東京,ソフト,津'],
  ['caf\xc3\xa9 caf\xe9', 'café café'],
])('a code page is told from %j, wherever the chunks are cut', (written, text) => {
  const bytes = Buffer.concat([Buffer.from(CLEAN), Buffer.from(written, 'latin1')]);
  for (let size = 1; size < 20; size++)
    expect(decodeInChunks(bytes, size, new CodePage())).toBe(CLEAN + text);
});

test.each([
  ['Windows-1251', '\xcc\xee\xf1\xea\xe2\xe0'],
  ['Windows-1250', 'Gda\xf1sk'],
  ['Windows-1254', 'Eski\xfeehir'],
  ['GBK', '\xb1\xb1\xbe\xa9'],
  ['EUC-KR', '\xbc\xad\xbf\xef'],
  ['code page 850', 'K\x94ln'],
  ['Mac Roman', 'Z\x9frich'],
])('a word in %s is not guessed at', (_, written) => {
  expect(isLegible(decodeText(Buffer.from(written, 'latin1'), 'f', new CodePage()))).toBe(false);
});

test('binary files, UTF-32 and cut-off characters are refused', () => {
  expect(() => decodeText(Buffer.from('a line of text\nand then a NUL: \0'), 'f')).toThrow(/^f:2: .*binary/);
  expect(() => decodeText(Buffer.from([0xff, 0xfe, 0, 0, 97, 0, 0, 0]), 'f')).toThrow(/UTF-32/);
  expect(() => decodeText(Buffer.from('\uFEFFab', 'utf16le').subarray(0, 5), 'f')).toThrow(/damaged UTF-16/);
});
