import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { describeWithData, sharedData } from '../../../test/kit/programs.ts';
import { loadTopology, topologyAsConfig } from '../src/index.ts';
import { SAVED_AS, saved } from './saved-files.ts';

const load = (content) => loadTopology(saved(content));
const imported = (topology) => parse(topologyAsConfig(topology, 'file'));
const pair = (edge, rest = '') =>
  `graph [\nnode [ id 1 ]\nnode [ id 2 ]\nedge [ source 1 target 2 ${edge} ]\n${rest}]`;

const DRAWN = `Creator "a drawing program"
# A comment with [ and "
graph
[
  directed 1
  node [ id 1 label "K&#246;ln &amp; Bonn [#1]" Latitude 50.9 Longitude 6.96 graphics [ x 10.0 y 20.0 ] ]
  node [ id 2 label "Z&uuml;rich" graphics [ x 30.0 y 40.0 Line [ point [ x 1 ] ] ] ] # the rest
  node [ id 3 label "Zürich" Latitude NAN Longitude NAN ]
  node [ id 4 label "A
    legend" isGroup 1 ]
  edge [ source 1 target 2 LinkSpeedRaw 1.E+10 ]
  edge [ source 2 target 1 LinkSpeedRaw 1.E+10 ]
  edge [ source 2 target 3 capacity +INF dist 3 ]
]
`;

test.each(SAVED_AS.filter(([name]) => /BOM|UTF|CR/.test(name)))('GML reads the same %s', async (_, save) => {
  const { sites, links } = await load(save(DRAWN));
  expect(sites).toEqual([
    { id: '1', label: 'Köln & Bonn [#1]', location: { lat: 50.9, lon: 6.96 } },
    { id: '2', label: 'Zürich' },
    { id: '3', label: 'Zürich' },
  ]);
  expect(links).toEqual([
    { between: ['1', '2'], cost: 1, capacity: '10Gbps' },
    { between: ['2', '3'], cost: 1 },
  ]);
});

test('whatever a map loses is named in a note', async () => {
  const notes = (await load(DRAWN)).notes.join('\n');
  expect(notes).toContain('input:8: ignored a location');
  expect(notes).toContain('input:9: left out a site without links: "4" ("A legend")');
  expect(notes).toContain('input:12: took two opposite edges for one link');
  expect(notes).toContain(`ignored the nodes' "graphics", "isGroup"\n`);
  expect(notes).toContain(`ignored the edges' "dist"\n`);
});

test('parallel edges add up, and a self-loop is noted', async () => {
  const more = 'edge [ source 2 target 1 bandwidth "500 Mbps" ]\nedge [ source 1 target 1 capacity NAN ]';
  const topology = await load(pair('LinkSpeed "2" LinkSpeedUnits "G"', more));
  expect(imported(topology).links).toEqual([{ between: ['1', '2'], cost: 1, capacity: '2.5Gbps' }]);
  expect(topology.notes.join()).toMatch(
    /input:5: merged a link.*input:6: ignored a link from a site to itself/,
  );
});

test.each([
  ['pos 10.7 pos 59.9', 'pos 12.5 pos 41.9', { lat: 59.9, lon: 10.7 }],
  ['pos "(10.7, 59.9)"', '', { lat: 59.9, lon: 10.7 }],
  ['pos 0.3 pos -1.0', 'pos 0.9 pos 0.2', undefined],
  ['pos "27,18"', 'pos "27,162"', undefined],
  ['Longitude 10.7', '', undefined],
])('a node with %s beside one with %s is at %j', async (first, second, location) => {
  const { sites, notes } = await load(
    `graph [ node [ id 1 ${first} ] node [ id 2 ${second} ] edge [ source 1 target 2 ] ]`,
  );
  expect(sites[0].location).toEqual(location);
  expect(notes).toEqual([expect.stringContaining(location ? 'took "pos"' : 'ignored')]);
});

test.each([
  [pair('').slice(0, -1), /input:1: not valid GML: "graph" has no closing \]/],
  [pair('label "open'), /input:4: .*no closing quote/],
  [pair('cost'), /input:4: .*"cost" has no value/],
  [pair('cost 1 2'), /input:4: .*expected a key, but found "2"/],
  [pair('cost INF'), /input:4: the cost "INF"/],
  [pair('', 'node [ id 2 ]'), /input:5: site "2" is listed twice/],
  [pair('a [ '.repeat(100)), /input:4: is nested more than 64 deep/],
  [`${pair('')}\ngraph [ ]`, /input:6: only one graph/],
  ['digraph G {\ngraph [rankdir=LR]\na -> b\n}', /is DOT/],
])('names the mistake in %j', (text, message) => expect(load(text)).rejects.toThrow(message));

describeWithData('the maps that operators bring', () => {
  const open = (file) => loadTopology(sharedData('..', 'cases', 'topologies', file));

  test.each([
    ['zoo.gml', false, /"Internal"/],
    ['lone-node.graphml', false, /left out.*Dublin/],
    ['pos-dist.json', false, /"dist"/],
    ['speeds.graphml', true, /^/],
    ['capacity.json', true, /^$/],
  ])('%s is the baseline', async (file, hasSpeeds, note) => {
    const topology = await open(file);
    const [{ sites, links }, baseline] = [imported(topology), imported(await open('baseline.graphml'))];
    expect(sites).toEqual(baseline.sites);
    expect(links).toMatchObject(baseline.links);
    expect(links.map(({ capacity }) => /Gbps$/.test(capacity))).toEqual(Array(6).fill(hasSpeeds));
    expect(topology.notes.join()).toMatch(note);
  });
});
