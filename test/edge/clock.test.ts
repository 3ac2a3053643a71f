import { setImmediate as nextTurn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, it } from 'vitest';
import { Clock } from '../../packages/edge/src/store/clock.ts';

const isBusy = () => false;

it('lets go of deleted items while its hand stands still', async () => {
  const clock = new Clock();
  const present = [];
  const deleted = [];
  for (let turn = 0; turn < 2000; turn++) {
    present.push({ turn });
    clock.add(present.at(-1));
    if (turn === 10) clock.victim(isBusy);
    if (present.length <= 50) continue;
    deleted.push(new WeakRef(present[0]));
    clock.delete(present.shift());
  }
  await nextTurn();
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();

  expect(deleted.filter((item) => item.deref()).length).toBeLessThan(100);
  expect(present).toContain(clock.victim(isBusy));
});
