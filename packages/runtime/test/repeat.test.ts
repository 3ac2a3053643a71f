import { EventEmitter, once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { Repeater } from '../src/index.ts';
import { recordingLogger } from './kit.ts';

it('goes on after a failure, and logs only the changes', async () => {
  const { lines, logger } = recordingLogger();
  const faults = ['away', 'away', 'full', undefined, undefined];
  const task = async () => {
    const fault = faults.shift();
    if (fault) throw new Error(fault);
  };
  const repeater = new Repeater('sync', logger, () => 0, task);
  await expect.poll(() => faults).toEqual([]);
  await repeater.stop();
  expect(lines).toEqual(['sync failed: away', 'sync failed: full', 'sync works again']);
});

it('runs once more when hurried in mid-run, and stops only after the run in progress', async () => {
  const gate = new EventEmitter();
  const steps = [];
  const task = async () => {
    steps.push('start');
    gate.emit('started');
    await once(gate, 'open');
    steps.push('end');
  };
  const repeater = new Repeater('sync', recordingLogger().logger, () => 3600_000, task);
  await once(gate, 'started');
  repeater.hurry();
  gate.emit('open');
  await once(gate, 'started');
  const stopped = repeater.stop().then(() => steps.push('stopped'));
  await nextTurn();
  gate.emit('open');
  await stopped;
  expect(steps).toEqual(['start', 'end', 'start', 'end', 'stopped']);
});
