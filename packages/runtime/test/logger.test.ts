import { expect, it } from 'vitest';
import { Job } from '../../../test/kit/terminal.ts';

const LINES = 20_000;

/** A program that logs for a while and then runs `last`, with its output sent `where`. */
function logging(where: string, last: string) {
  const program = `
    import { setTimeout as sleep } from 'node:timers/promises';
    import { createLogger } from '@colorcdn/runtime';
    const logger = createLogger('test');
    process.stdout; // makes a pipe non-blocking
    for (let line = 0; line < ${LINES}; line++) logger.info({ line }, 'é');
    await sleep(500);
    logger.info('last');
    ${last}`;
  const script = `set -o pipefail; "$0" --input-type=module -e "$1" ${where}`;
  return new Job(['bash', '-c', script, process.execPath, program]);
}

it.each(['', 'process.exit()'])('gives a slow reader every line, in order (%s)', async (last) => {
  const lines = (await logging('| (sleep 1; cat)', last).output()).trimEnd().split('\n');
  const expected = [...Array(LINES).keys(), undefined];
  expect(lines.map((text) => JSON.parse(text).line).join()).toBe(expected.join());
});

it.each([
  ['has gone', `| head -n ${LINES} >/dev/null`],
  ['has stalled', '> >(exec 2>&-; while kill -0 $$; do sleep 0.2; done)'],
  ...(process.platform === 'linux' ? [['is a full disk', '>/dev/full']] : []),
])('runs on, and can exit, when its reader %s', { timeout: 20_000 }, async (_, where) => {
  const job = logging(where, 'process.exit(7)');
  expect([await job.ended, job.stderr]).toEqual([7, '']);
});
