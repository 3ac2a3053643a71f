import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { onTestFinished } from 'vitest';

/** Writes a file named "input" that lasts until the test ends. */
export function saved(content) {
  const folder = mkdtempSync(join(tmpdir(), 'colorcdn-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'input'), content);
  return join(folder, 'input');
}

/** Ways to save a table that has no commas or points inside its names. */
export const SAVED_AS = Object.entries({
  'as it is': (text) => text,
  'with a BOM and CRLF': (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`,
  'in UTF-16 with tabs': (text) => Buffer.from(`\uFEFF${text.replaceAll(',', '\t')}`, 'utf16le'),
  'in Windows-1252': (text) => Buffer.from(text, 'latin1'),
  'under a title in Windows-1251': (text) =>
    Buffer.concat([Buffer.from('d1e5f2fc0a', 'hex'), Buffer.from(text)]),
  'with semicolons and decimal commas': (text) => text.replaceAll(',', ';').replaceAll('.', ','),
  'with quotes': (text) => text.replace(/[^,\n]+/g, ' "$&" '),
  'under a title': (text) => `Export of time and object, from A to B\n\n${text}`,
  'with blank rows and no last line end': (text) => text.trim().replaceAll('\n', '\n\n,,\n'),
  'with the header in capitals': (text) => text.replace(/.*/, (header) => header.toUpperCase()),
  'without the header': (text) => text.replace(/.*\n/, ''),
  gzipped: (text) => gzipSync(text),
});
