import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parseConfig } from '@colorcdn/core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { describeWithData, sharedData } from '../../../test/kit/programs.ts';
import { loadTopology, topologyAsConfig } from '../src/index.ts';
import { SAVED_AS, saved } from './saved-files.ts';

const ZOO = sharedData('topologies', 'zoo');
const load = (content) => loadTopology(saved(content));
const imported = (topology) => parseConfig(parse(topologyAsConfig(topology, 'file')));
const graphml = (body, encoding = 'UTF-8') =>
  `<?xml version="1.0" encoding="${encoding}"?>\n<graphml><key id="c" for="edge" attr.name="Cost"><default>2</default></key><graph>\n${body}</graph></graphml>`;

test.each(SAVED_AS)('an edge list reads the same %s', async (_, save) => {
  expect(await load(save('source,target,cost\nZürich,New York,1.5\nNew York,3,2\n'))).toMatchObject({
    sites: [{ id: 'Zürich' }, { id: 'New York' }, { id: '3' }],
    links: [
      { between: ['Zürich', 'New York'], cost: 1.5 },
      { between: ['New York', '3'], cost: 2 },
    ],
  });
});

test.each([
  ['spaces', '# a map\na  b 2\n'],
  ['other names and order', 'Cost,Node A,Node B\n2,a,b\n'],
  ['GraphML', graphml('<node id="a"/><node id="b"/><edge source="a" target="b"/>')],
  ['node-link JSON', '{"nodes":[{"id":"a"},{"id":"b"}],\n\t"edges":[{"source":"a","target":"b","cost":2}]}'],
  ['names in other letter case', '{"nodes":["a","b"],"links":[{"source":"A","target":"B","cost":2}]}'],
  ['a config in capitals', 'SITES: [{ ID: a }, { ID: b }]\nLINKS: [{ BETWEEN: [A, b], COST: "2,0" }]\n'],
  [
    'a code page in an unused column',
    Buffer.from('source,target,cost,\xe8\xec\xff\na,b,2,\xcc\xee\n', 'latin1'),
  ],
  [
    'a code page in an XML comment',
    Buffer.from(
      graphml('<!-- \xcc\xee --><node id="a"/><node id="b"/><edge source="a" target="b"/>'),
      'latin1',
    ),
  ],
  ['links by position', '{"nodes":[{"name":"a"},{"name":"b"}],"links":[{"source":0,"target":1,"cost":2}]}'],
  ['a config', 'sites:\n  - id: a\n  - id: b\nlinks: [{ between: [a, b], cost: 2 }]\nservices: []\n'],
])('reads %s', async (_, text) => {
  const links = [{ between: ['a', 'b'], cost: 2 }];
  expect(await load(text)).toMatchObject({ sites: [{ id: 'a' }, { id: 'b' }], links });
});

test('a guess at the code page is noted only where a name rests on it', async () => {
  const notes = async (text) => (await load(Buffer.from(`source,target\n${text}`, 'latin1'))).notes.join();
  expect(await notes('a,b\nb,Köln\n')).toMatch(/input:3: .* read as Windows-1252/);
  expect(await notes('a,b\n# Köln\n')).not.toContain('1252');
});

test('letter case makes no second site in an edge list, unless a link joins the two spellings', async () => {
  const ids = async (text) => (await load(text)).sites.map(({ id }) => id);
  expect(await ids('Oslo,Rome\nROME,Bern\nbern,oslo\n')).toEqual(['Oslo', 'Rome', 'Bern']);
  expect(await ids('a,A\nA,b\n')).toEqual(['a', 'A', 'b']);
});

test('GraphML is read in the code page that it declares', async () => {
  const { sites } = await load(Buffer.from(graphml('<node id="Zürich"/>', 'ISO-8859-1'), 'latin1'));
  expect(sites).toEqual([{ id: 'Zürich' }]);
});

test.each([
  ['source,target\na,b\nb,c\nx,y\n', /input:4: site "x" is cut off.*"y" on line 4/],
  ['source,target\na,b\nc\n', /input:3: a link needs a source and a target/],
  ['source,target\na,b,c\n', /input:2: the row has 3 cells/],
  ['source,target\na,b\n"b,c\nc,d\n', /input:3: .*no closing quote/],
  [Buffer.from('source,target\na,b\nb,\xcc\xee\xf1\n', 'latin1'), /input:3: the text is not UTF-8/],
  ['source,cost\na,1\n', /input:1: .*names no source and target/],
  ['source;target;cost\na;b;1,234\n', /input:2: the cost "1,234" could be 1234 or 1.234/],
  ['source,target,cost\na,b,-1\n', /input:2: the cost "-1" is not from 0/],
  [graphml('<node id="a"/>\n<node id="b"/>'), /input:4: site "b" is cut off/],
  [graphml('<node id="a"/>\n<edge source="a" target="z"/>'), /input:4: the link names "z"/],
  [graphml('<node id="a"/>').slice(0, -18), /input:\d: not valid XML/],
  ['{"nodes": [\n{"id": 1},\n{"id": 1}]}', /input:3: site "1" is listed twice/],
  ['sites:\n  - id: a\n  - id: a b\n', /input:3: id: must be/],
  ['\n', /input: is empty/],
])('names the mistake in %j', (text, message) => expect(load(text)).rejects.toThrow(message));

test('built-in networks have their shapes', async () => {
  const counts = async (spec) => Object.values(await loadTopology(spec)).map((list) => list.length);
  expect(await counts('ring:8')).toEqual([8, 8]);
  expect(await counts('mesh:3x4')).toEqual([12, 17]);
  expect(await counts('tiers:3x1x2')).toEqual([12, 15]);
  expect((await loadTopology('one-way-ring:3')).links[2]).toEqual({
    between: ['3', '1'],
    cost: 1,
    oneWay: true,
  });
  await expect(loadTopology('mesh:3')).rejects.toThrow('as in mesh:3x3');
  await expect(loadTopology('mesh:99999x99999')).rejects.toThrow('limit');
});

test('an import keeps valid ids and the cheapest of duplicate links', async () => {
  const config = imported(
    await load('São Paulo,sao-paulo,3\nsao-paulo,São Paulo,2\n東京,東京,1\n東京,sao-paulo,1\n'),
  );
  expect(config.links).toEqual([
    { between: ['sao-paulo', 'sao-paulo-2'], cost: 2 },
    { between: ['site', 'sao-paulo'], cost: 1 },
  ]);
});

test('an import keeps tiers', async () => {
  expect(imported(await loadTopology('tiers:1x1x2')).sites.map(({ tier }) => tier)).toEqual([2, 1, 0, 0]);
});

test('any names import as a valid config', () => {
  const name = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 90 }),
    fc.constantFrom('null', '1e3', '007', 'site'),
  );
  const property = fc.property(fc.uniqueArray(name, { minLength: 1 }), (ids) => {
    const links = ids.map((id) => ({ between: [ids[0], id], cost: 1 }));
    expect(imported({ sites: ids.map((id) => ({ id, label: id })), links }).sites).toHaveLength(ids.length);
  });
  fc.assert(property, { seed: 1 });
});

describeWithData('the Topology Zoo', () => {
  test('every network imports', async () => {
    const counts = [];
    for (const file of readdirSync(ZOO).filter((name) => name.endsWith('.graphml'))) {
      counts.push(imported(await loadTopology(join(ZOO, file))).sites.length);
    }
    expect(counts).toEqual(expect.arrayContaining([11, 754]));
  });
});
