// The built-in networks. Sites are numbered from 1 and every link costs 1.
import { InputError, quote } from '@colorcdn/core';
import { MAX_SITES, type Topology } from '../inputs.ts';

type Link = Topology['links'][number];

interface Shape {
  example: string;
  siteCount(sizes: number[]): number;
  build(sizes: number[]): Topology;
}

const product = (sizes: number[]) => sizes.reduce((all, size) => all * size, 1);
const tierWidths = (fanOuts: number[]) => fanOuts.map((_, depth) => product(fanOuts.slice(0, depth + 1)));

const SHAPES = new Map<string, Shape>([
  ['ring', { example: '8', siteCount: product, build: ([size = 0]) => ring(size) }],
  ['one-way-ring', { example: '8', siteCount: product, build: ([size = 0]) => oneWay(ring(size)) }],
  ['mesh', { example: '3x3', siteCount: product, build: ([rows = 0, columns = 0]) => mesh(rows, columns) }],
  [
    'tiers',
    { example: '4x4x4', siteCount: (sizes) => tierWidths(sizes).reduce((a, b) => a + b), build: tiers },
  ],
]);

/** The network that a name such as `ring:8` stands for; undefined if `spec` names none, and so is a file. */
export function builtInTopology(spec: string): Topology | undefined {
  const [, name = '', written = ''] = /^([a-z-]+):(.*)$/.exec(spec.toLowerCase()) ?? [];
  const shape = SHAPES.get(name);
  if (!shape) return undefined;
  const sizes = written.split('x').map(Number);
  if (sizes.length !== shape.example.split('x').length || !sizes.every((n) => Number.isInteger(n) && n > 0)) {
    throw new InputError(`${quote(spec)}: write the size as in ${name}:${shape.example}`);
  }
  if (shape.siteCount(sizes) > MAX_SITES) {
    throw new InputError(`${quote(spec)}: has more than the limit of ${MAX_SITES} sites`);
  }
  return shape.build(sizes);
}

const indexes = (length: number) => Array.from({ length }, (_, at) => at);
const idOf = (index: number) => String(index + 1);
const numbered = (count: number) => indexes(count).map((at) => ({ id: idOf(at) }));
const link = (from: number, to: number): Link => ({ between: [idOf(from), idOf(to)], cost: 1 });

function ring(size: number): Topology {
  const links = size > 1 ? indexes(size).map((at) => link(at, (at + 1) % size)) : [];
  return { sites: numbered(size), links };
}

function oneWay({ sites, links }: Topology): Topology {
  return { sites, links: links.map((each) => ({ ...each, oneWay: true })) };
}

/** A grid, numbered row by row. */
function mesh(rows: number, columns: number): Topology {
  const size = rows * columns;
  const links = indexes(size).flatMap((at) => [
    ...((at + 1) % columns > 0 ? [link(at, at + 1)] : []),
    ...(at + columns < size ? [link(at, at + columns)] : []),
  ]);
  return { sites: numbered(size), links };
}

/** A ring of long-haul sites; under each a ring of metro sites; under each of those a ring of access sites. */
function tiers(fanOuts: number[]): Topology {
  const { sites, links }: Topology = { sites: [], links: [] };
  let parents: (number | undefined)[] = [undefined];
  for (const [depth, size] of fanOuts.entries()) {
    parents = parents.flatMap((parent) => {
      const first = sites.length;
      const members = indexes(size).map((at) => first + at);
      for (const at of members) sites.push({ id: idOf(at), tier: fanOuts.length - 1 - depth });
      for (const at of indexes(size > 2 ? size : size - 1))
        links.push(link(first + at, first + ((at + 1) % size)));
      if (parent !== undefined) links.push(...members.map((at) => link(parent, at)));
      return members;
    });
  }
  return { sites, links };
}
