// `npm run chaos -- [--seed TEXT] [--requests N]`. docs/evaluate/chaos.md has the method and the figures.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';

const MAX_REQUESTS = 2_000_000;

function quit(message) {
  console.error(`${message}\nUsage: npm run chaos -- [--seed TEXT] [--requests N]`);
  process.exit(1);
}

function readFlags() {
  const seed = { type: 'string', default: String(randomInt(1e6)) };
  try {
    return parseArgs({ options: { seed, requests: { type: 'string', default: '200000' } } }).values;
  } catch (error) {
    return quit(error.message);
  }
}

const { seed, requests } = readFlags();
if (!/^[\w.-]{1,64}$/.test(seed)) quit('--seed must be 1 to 64 letters, digits, ".", "_" or "-"');
if (!/^[1-9]\d*$/.test(requests) || requests > MAX_REQUESTS)
  quit(`--requests must be from 1 to ${MAX_REQUESTS}`);
if (process.platform !== 'linux') quit('The run needs Linux.');

// With CI, a missing Redis is a failure and not a skipped test.
const env = { ...process.env, CI: 'true', CHAOS_SEED: seed, CHAOS_REQUESTS: requests };
const args = ['run', 'test/chaos/day.test.ts', '--disableConsoleIntercept'];
process.exit(spawnSync('vitest', args, { env, stdio: 'inherit' }).status ?? 1);
