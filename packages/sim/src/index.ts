export { gammaTrace, zipfTrace } from './generate/demand.ts';
export type * from './inputs.ts';
export { loadTopology } from './read/topology.ts';
export { openTrace } from './read/trace.ts';
