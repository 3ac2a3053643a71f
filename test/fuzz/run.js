// `npm run fuzz -- [TARGET ...] [--seed N] [--seconds N] [--cost]`. docs/contribute/parsers.md has the method.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Sandbox } from './sandbox.js';
import { TARGETS } from './targets/index.js';

function fail(problem) {
  console.error(problem);
  process.exit(2);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: 'string', default: String(Date.now() % 1e6) },
    seconds: { type: 'string', default: '2' },
    cost: { type: 'boolean' },
  },
});
const options = { seed: Number(values.seed), seconds: Number(values.seconds) };
if (!Number.isInteger(options.seed)) fail('--seed must be a whole number');
if (!(options.seconds > 0)) fail('--seconds must be a positive number');
const unknown = positionals.find((name) => !Object.hasOwn(TARGETS, name));
if (unknown) fail(`there is no target ${unknown}; choose from ${Object.keys(TARGETS).join(', ')}`);

const sandbox = new Sandbox();
let faults = 0;

async function show(label, running, describe) {
  const result = await running;
  if (!result.fault) return console.log(`${label.padEnd(56)}${describe(result)}`);
  faults++;
  const path = join(mkdtempSync(join(tmpdir(), 'colorcdn-fault-')), 'input');
  writeFileSync(path, result.input);
  console.log(`${label.padEnd(56)}FAULT, with the input in ${path}\n${result.fault.slice(0, 1000)}`);
}

const mutate = (name) =>
  show(name, sandbox.run('mutate', name, options), ({ inputs, taken }) => `${inputs} inputs, ${taken} taken`);

async function cost(name) {
  const { shapes = {}, excess = {} } = TARGETS[name];
  await show(
    `${name}: pumped samples`,
    sandbox.run('pump', name, options),
    ({ inputs }) => `${inputs} shapes`,
  );
  for (const shape in shapes) {
    const describe = ({ ms, growth }) => `${ms.toFixed(0)} ms, ${growth.toFixed(1)} times an eighth`;
    await show(`${name}: ${shape}`, sandbox.run('grow', name, shape), describe);
  }
  for (const shape in excess)
    await show(
      `${name}: ${shape}`,
      sandbox.run('exceed', name, shape),
      ({ ms }) => `refused in ${ms.toFixed(0)} ms`,
    );
}

console.log(`seed ${options.seed}`);
for (const name of positionals.length > 0 ? positionals : Object.keys(TARGETS))
  await (values.cost ? cost : mutate)(name);
await sandbox.close();
console.log(`${faults} faults`);
process.exitCode = faults > 0 ? 1 : 0;
