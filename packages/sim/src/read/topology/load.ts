import { builtInTopology } from '../../generate/topologies.ts';
import type { Topology } from '../../inputs.ts';
import { readText } from '../file.ts';
import { Findings } from '../findings.ts';
import { readDocument } from './document.ts';
import { type Draft, toTopology } from './draft.ts';
import { readEdgeList } from './edge-list.ts';
import { readGraphml } from './graphml.ts';

const MAX_FILE_MIB = 16;

/** A built-in network such as `ring:8`, or a file, whose text tells its format. Every site can reach every other. */
export async function loadTopology(spec: string): Promise<Topology> {
  const builtIn = builtInTopology(spec);
  if (builtIn) return builtIn;
  const findings = new Findings(spec);
  return toTopology(await draftOf(await readText(findings, MAX_FILE_MIB), findings), findings);
}

async function draftOf(text: string, findings: Findings): Promise<Draft> {
  if (/^\s*<[?!a-z][^,;\n]*[\s>]/i.test(text)) return readGraphml(text, findings);
  if (/^\s*(?:\{|\[\s*[[{\]])/.test(text) || /^ *"?(?:sites|nodes|services)"?:\s*(?:[[#&-]|$)/im.test(text)) {
    return readDocument(text, findings);
  }
  if (/^(?:strict )?(?:di)?graph\b[^,;\n]*[[{]/m.test(text)) {
    throw findings.mistake('is GML or DOT; save it as GraphML, node-link JSON or an edge list');
  }
  return readEdgeList(text, findings);
}
