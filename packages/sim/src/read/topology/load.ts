import { builtInTopology } from '../../generate/topologies.ts';
import type { Topology } from '../../inputs.ts';
import { Diagnostics } from '../diagnostics.ts';
import { readText } from '../file.ts';
import { readDocument } from './document.ts';
import { readEdgeList } from './edge-list.ts';
import { isGml, readGml } from './gml.ts';
import { fromGraph } from './graph.ts';
import { readGraphml } from './graphml.ts';
import { type RawTopology, toTopology } from './raw-topology.ts';

const MAX_FILE_MIB = 16;

/** A built-in network such as `ring:8`, or a file, whose text tells its format. Every site can reach every other. */
export async function loadTopology(spec: string): Promise<Topology> {
  const builtIn = builtInTopology(spec);
  if (builtIn) return builtIn;
  const diagnostics = new Diagnostics(spec);
  return toTopology(await rawTopologyOf(await readText(diagnostics, MAX_FILE_MIB), diagnostics), diagnostics);
}

async function rawTopologyOf(text: string, diagnostics: Diagnostics): Promise<RawTopology> {
  if (/^\s*<[?!a-z][^,;\n]*[\s>]/i.test(text)) return fromGraph(readGraphml(text, diagnostics), diagnostics);
  if (/^\s*(?:\{|\[\s*[[{\]])/.test(text) || /^ *"?(?:sites|nodes|services)"?:\s*(?:[[#&-]|$)/im.test(text)) {
    return readDocument(text, diagnostics);
  }
  if (/^(?:strict )?(?:di)?graph\b[^,;[\n]*\n?\{/m.test(text)) {
    throw diagnostics.error('is DOT; save it as GML, GraphML, node-link JSON or an edge list');
  }
  if (isGml(text)) return fromGraph(readGml(text, diagnostics), diagnostics);
  return readEdgeList(text, diagnostics);
}
