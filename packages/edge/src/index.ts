export { type Edge, startEdge } from './edge.ts';
export type { EdgeOptions } from './options.ts';
export { startWorkers } from './workers/parent.ts';
