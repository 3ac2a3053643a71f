import { readFile } from 'node:fs/promises';
import { decodeText } from '@colorcdn/core';
import { builtInTopology } from '../generate/topologies.ts';
import type { Topology } from '../inputs.ts';

export async function loadTopology(spec: string): Promise<Topology> {
  const builtIn = builtInTopology(spec);
  if (builtIn) return builtIn;
  const rows = decodeText(await readFile(spec), spec)
    .trim()
    .split('\n')
    .slice(1);
  const links = rows.map((row): Topology['links'][number] => {
    const [from = '', to = '', cost = 1] = row.split(',');
    return { between: [from, to], cost: Number(cost) };
  });
  return { sites: [...new Set(links.flatMap((link) => link.between))].map((id) => ({ id })), links };
}
