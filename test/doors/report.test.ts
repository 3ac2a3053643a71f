// packages/sim/test/report.test.ts opens the page in Chromium, with markup in the names of sites.
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchDir } from '../kit/cleanup.ts';
import { outputInProcess } from '../kit/in-process.ts';

it("no markup gets from a trace's name or contents into the simulator's report", async () => {
  const cwd = await scratchDir();
  const trace = '<img src=x>.csv';
  const rows = Array.from(
    { length: 200 },
    (_, at) => `${at},${1 + (at % 3)},/<script>${at % 7}<img src=x>.mp4`,
  );
  await writeFile(join(cwd, trace), ['time,site,content', ...rows].join('\n'));
  const flags =
    '--topology ring:3 --origin 1 --capacity 2 --scheme refined --recolor-every 50 --report out.html';
  await outputInProcess(['sim', '--trace', trace, ...flags.split(' ')], { cwd, env: {} });

  const page = await readFile(join(cwd, 'out.html'), 'utf8');
  expect(page).toContain('&#60;img src=x&#62;.csv');
  expect(page).not.toMatch(/<(?:img|script)/);
});
