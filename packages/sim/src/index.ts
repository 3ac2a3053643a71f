export { gammaTrace, zipfTrace } from './generate/demand.ts';
export type * from './inputs.ts';
export { loadTopology } from './read/topology/load.ts';
export { topologyAsConfig } from './read/topology/to-config.ts';
export { openTrace } from './read/trace/open.ts';
