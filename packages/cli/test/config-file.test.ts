import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { scratchDir } from '../../../test/kit/cleanup.ts';
import { readConfigFile } from '../src/input/config-file.ts';

const YAML = `sites:
  - id: tokyo
    networks:
      - 192.0.2.0/24
  - id: osaka
links:
  - between: [tokyo, osaka]
services: []
coloring:
  schedule: "*/5 * * * *"
`;

async function read(content) {
  const path = join(await scratchDir(), 'cdn.conf');
  await writeFile(path, content);
  return readConfigFile(path);
}

test('JSON, even with tabs, reads like YAML', async () => {
  const config = await read(YAML);
  expect(config.links).toEqual([{ between: ['tokyo', 'osaka'], cost: 1 }]);
  expect(await read(JSON.stringify(config, null, '\t'))).toEqual(config);
});

test('an anchor may be used by every site', async () => {
  const others = Array.from({ length: 150 }, (_, at) => `s${at}`);
  const sites = others.map((id) => `{ <<: *hub, id: ${id} }`);
  const links = others.map((id) => `between: [hub, ${id}]`);
  const config = await read(`services: []\nsites: [&hub { id: hub, tier: 1 }, ${sites}]\nlinks: [${links}]`);
  expect(config.sites[150]).toMatchObject({ id: 's149', tier: 1 });
});

const doubling = Array.from({ length: 30 }, (_, at) => `a${at + 1}: &a${at + 1} { <<: [*a${at}, *a${at}] }`);
test.each([
  [':2: is nested more than 64 deep', `a: 1\nb: ${'['.repeat(70)}`],
  ['the aliases stand for more than 4 MiB', ['a0: &a0 { a: 1 }', ...doubling].join('\n')],
  [':1: the aliases stand for more than 4 MiB', 'sites: &a [*a]'],
  ['more than 4000 anchors and aliases', `a: &a 1\nb: [${'*a,'.repeat(4000)}]`],
  [':3: not valid YAML or JSON: Map keys must be unique', 'a: 1\nb: 1\na: 2'],
])('YAML is refused with "%s"', (message, text) => expect(read(text)).rejects.toThrow(message));

test.each([
  ['an unknown key', '    networks:', '    network:', ':3: sites[0].network: unknown key'],
  ['a bad network', '/24', '/33', ':4: sites[0].networks[0]: "192.0.2.0/33" is not a CIDR'],
  ['a link to no site', 'osaka]', 'kobe]', ':7: links[0].between[1]: there is no site "kobe"'],
  ['a cut-off site', 'links:', '  - id: naha\nlinks:', ':6: sites[2]: site "naha" is cut off'],
  ['a missing key', 'id: osaka', 'networks: []', ':5: sites[1].id: '],
  ['a bad cron line', '*/5 * * * *', 'often', ':10: coloring.schedule'],
  [
    'a mistake under a key in capitals',
    'networks:\n      - 192',
    'NETWORKS:\n      - 392',
    ':4: sites[0].net',
  ],
  ['a number in doubt', 'osaka]', 'osaka]\n    cost: 1,500', ':8: "1,500" could be 1500 or 1.5'],
  [
    'a decimal comma in braces',
    'id: osaka',
    '{ id: osaka, tier: 1,0 }',
    ':5: a comma inside { } ends a number',
  ],
  ['a title', 'sites:', 'Our network\nsites:', ':1: not valid YAML or JSON: the line has no "key: value"'],
  [
    'a no-break space',
    'services: ',
    'services:\u00a0',
    ':8: not valid YAML or JSON: the line holds a no-break',
  ],
  ['a repeated key', 'services: []', 'services: []\nlinks: []', ':9: not valid YAML or JSON'],
  ['a cron line without quotes', '"*/5 * * * *"', '*/5 * * * *', ':10: not valid YAML or JSON'],
  ['a second document', 'coloring:', '---\ncoloring:', ':9: not valid YAML or JSON: a second document'],
  ['no config at all', YAML, '', ': must hold the keys'],
])('%s is named with its line', async (_, sound, mistaken, message) => {
  await expect(read(YAML.replace(sound, mistaken))).rejects.toThrow(`cdn.conf${message}`);
});

test('a legacy code page is passed over in a comment, and noted or refused in a value', async () => {
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => stderr.mockRestore());
  const serving = (city) =>
    Buffer.from(YAML.replace('osaka\n', `osaka\n    serves: [CH/${city}]\n`), 'latin1');
  expect(await read(Buffer.from(`# Zürich \xcc\xee\xf1\n${YAML}`, 'latin1'))).toEqual(await read(YAML));
  expect(stderr).not.toHaveBeenCalled();
  expect((await read(serving('Zürich'))).sites[1].serves).toEqual(['CH/Zürich']);
  expect(stderr.mock.calls.join()).toMatch(/cdn.conf:6: .* read as Windows-1252; if "ü" is wrong/);
  await expect(read(serving('\xcc\xee\xf1'))).rejects.toThrow(/:6: the text is not UTF-8.*save the file/);
});

test('letter case, a decimal comma and "no" read like the usual spelling', async () => {
  const typed = `${YAML}  EVICTION: LRU\n  lrushare: 0,25\n  refine: No\n`
    .replace('sites', 'Sites')
    .replace('[tokyo, osaka]', '[Tokyo, OSAKA]');
  expect(await read(typed)).toEqual(
    await read(`${YAML}  eviction: lru\n  lruShare: 0.25\n  refine: false\n`),
  );
});

test('a file that is missing or too large is refused', async () => {
  await expect(readConfigFile('missing.yaml')).rejects.toThrow('missing.yaml: cannot be read: no such file');
  await expect(read(Buffer.alloc(2 ** 24 + 1, '#'))).rejects.toThrow('larger than the limit of 16 MiB');
});
