// `npm run bench:layouts -- [TRACE ...] [--origin-cost 1,10] [--stock-only] [--data DIR]`
// Our cost beside that of the best stock layout, as the table of docs/evaluate/simulator.md.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { costOf, loadTopology, openTrace, STOCK_LAYOUTS, simulate } from '../../packages/sim/dist/index.js';

const HEADINGS = [
  'Trace',
  'c',
  'Best stock layout',
  'Its figures',
  'colorcdn',
  'Cost over it',
  'Edges',
  'Writes',
];
const OPTIONS = {
  'origin-cost': { type: 'string', default: '1,10,30,100' },
  'stock-only': { type: 'boolean' },
  data: { type: 'string', default: fileURLToPath(new URL('../../../shared/data', import.meta.url)) },
};

const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);
const figuresOf = ({ hops, originShare }) => `${hops.toFixed(2)} / ${(100 * originShare).toFixed(1)}%`;

function originCostsIn(text) {
  const costs = text.split(',').map(Number);
  if (costs.every((cost) => cost >= 1)) return costs;
  throw new Error(`--origin-cost: "${text}" is not a list of numbers from 1 up, such as 1,10`);
}

async function scenariosOf(data, traces) {
  const topology = await loadTopology(join(data, 'topologies', 'ntt55.csv'));
  const scenarios = new Map();
  for (const name of traces) {
    const trace = await openTrace(join(data, 'traces', name), topology);
    scenarios.set(name, { topology, origins: ['36'], capacity: 100, workload: { trace } });
  }
  return scenarios;
}

async function ourCells(scenario, originCost, rival) {
  const ours = await simulate({ ...scenario, coloring: { originCost } }, 'refined');
  const versus = (figure) => `${ours[figure].toFixed(2)} (${rival[figure].toFixed(2)})`;
  const ratio = ours.cost / costOf(rival, originCost);
  return [figuresOf(ours), ratio.toFixed(2), versus('edgesPerRequest'), versus('writesPerByte')];
}

async function main() {
  const { values, positionals } = parseArgs({ allowPositionals: true, options: OPTIONS });
  const originCosts = originCostsIn(values['origin-cost']);
  const traces = positionals.length > 0 ? positionals : ['movies.csv', 'shop.csv'];
  const scenarios = await scenariosOf(values.data, traces);
  printRow(HEADINGS);
  printRow(HEADINGS.map(() => '---'));
  for (const [name, scenario] of scenarios) {
    // No stock layout heeds the origin's cost, so one run serves every row.
    const stock = [];
    for (const scheme of STOCK_LAYOUTS) stock.push(await simulate(scenario, scheme));
    for (const originCost of originCosts) {
      const [best] = stock.toSorted((a, b) => costOf(a, originCost) - costOf(b, originCost));
      const ours = values['stock-only'] ? Array(4).fill('-') : await ourCells(scenario, originCost, best);
      printRow([`\`${name}\``, originCost, `\`${best.scheme}\``, figuresOf(best), ...ours]);
    }
  }
}

await main().catch(({ message }) => {
  console.error(message);
  process.exitCode = 1;
});
