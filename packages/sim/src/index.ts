export { gammaTrace, zipfTrace } from './generate/demand.ts';
export type * from './inputs.ts';
export { loadTopology } from './read/topology/load.ts';
export { topologyAsConfig } from './read/topology/to-config.ts';
export { openTrace } from './read/trace/open.ts';
export type * from './run/scenario.ts';
export { type SimResult, simulate } from './run/simulate.ts';
export { SCHEME_NAMES, type SchemeName } from './schemes/schemes.ts';
