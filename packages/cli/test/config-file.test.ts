import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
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

test.each([
  ['an unknown key', '    networks:', '    network:', ':3: sites[0].network: unknown key'],
  ['a bad network', '/24', '/33', ':4: sites[0].networks[0]: "192.0.2.0/33" is not a CIDR'],
  ['a link to no site', 'osaka]', 'kobe]', ':7: links[0].between[1]: there is no site "kobe"'],
  ['a cut-off site', 'links:', '  - id: naha\nlinks:', ':6: sites[2]: site "naha" is cut off'],
  ['a missing key', 'id: osaka', 'networks: []', ':5: sites[1].id: '],
  ['a bad cron line', '*/5 * * * *', 'often', ':10: coloring.schedule'],
  ['a repeated key', 'services: []', 'services: []\nlinks: []', ':9: not valid YAML or JSON'],
  ['a cron line without quotes', '"*/5 * * * *"', '*/5 * * * *', ':10: not valid YAML or JSON'],
  ['a second document', 'coloring:', '---\ncoloring:', ':9: not valid YAML or JSON: a second document'],
  ['no config at all', YAML, '', ': must hold the keys'],
])('%s is named with its line', async (_, sound, mistaken, message) => {
  await expect(read(YAML.replace(sound, mistaken))).rejects.toThrow(`cdn.conf${message}`);
});

test('a legacy code page is named with its line', async () => {
  await expect(read(Buffer.from(`${YAML}# Zürich\n`, 'latin1'))).rejects.toThrow(
    /:11: the text is not UTF-8/,
  );
});

test('a file that is missing or too large is refused', async () => {
  await expect(readConfigFile('missing.yaml')).rejects.toThrow('missing.yaml: cannot be read: no such file');
  await expect(read(Buffer.alloc(2 ** 24 + 1, '#'))).rejects.toThrow('larger than the limit of 16 MiB');
});

test("the manual's example is a sound config", async () => {
  const manual = await readFile(new URL('../../../docs/configuration.md', import.meta.url), 'utf8');
  expect((await read(manual.match(/```yaml\n(.*?)```/s)[1])).services).toHaveLength(1);
});
