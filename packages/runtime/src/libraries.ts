// Libraries that are slow to load, each loaded on first use so that a command which needs none starts sooner.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

/** `require` picks its one-file build, which loads in half the time. */
export const axios = (): typeof import('axios').default => require('axios');
export const pino = (): typeof import('pino') => require('pino');
export const promClient = (): typeof import('prom-client') => require('prom-client');
