export { type Edge, type EdgeOptions, startEdge } from './edge.ts';
export { startWorkers } from './workers/parent.ts';
