// The short form. `npm run chaos` runs this file too, with another seed and more requests.
import { rm } from 'node:fs/promises';
import { expect, inject, it } from 'vitest';
import { describeWith } from '../kit/programs.ts';
import { Day } from './day.ts';
import { Journal } from './journal.ts';

const seed = process.env.CHAOS_SEED ?? '1';
const requests = Number(process.env.CHAOS_REQUESTS ?? 3000);
const timeout = 240_000 + 10 * requests;

/** A run in which one of these never happened has proved less than it claims. */
const WITNESSES = [
  'DNS queries',
  'redirects',
  'range requests',
  'requests that passed a peer',
  'requests for a purged file',
  'config changes accepted',
  'slice files damaged',
  'seen by the edges: failed writes',
  'seen by the edges: prefetches',
];

describeWith(['redis-server'], 'a bad day', () => {
  it.runIf(process.platform === 'linux')(`breaks no invariant with seed ${seed}`, { timeout }, async () => {
    const journal = new Journal(inject('diskDir'));
    const again = `npm run chaos -- --seed ${seed} --requests ${requests}`;
    console.log(`${again}\nLogs go to ${journal.folder}, which stays if the run fails.`);
    const report = await new Day(seed, requests, journal).run();
    console.log(report.join('\n'));

    if (journal.findings.length > 0) expect.fail(`${again}\n${journal.explain()}`);
    expect(WITNESSES.filter((what) => !journal.counts[what])).toEqual([]);
    await rm(journal.folder, { recursive: true });
  });
});
