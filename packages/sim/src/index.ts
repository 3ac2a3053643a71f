export type * from './inputs.ts';
