#!/usr/bin/env node
import { existsSync } from 'node:fs';

// A checkout runs its own packages. Only an installed copy, which has none, runs the ones staged for packing.
const inCheckout = existsSync(new URL('../packages/cli/package.json', import.meta.url));
const cli = inCheckout ? '../packages/cli' : '../dist/node_modules/@colorcdn/cli';
const entry = new URL(`${cli}/dist/index.js`, import.meta.url);

if (existsSync(entry)) {
  const { main } = await import(entry.href);
  await main();
} else {
  const remedy = inCheckout ? 'run: npm ci && npm run build' : 'install it again, with scripts allowed';
  console.error(`colorcdn: not built yet; ${remedy}`);
  process.exitCode = 1;
}
