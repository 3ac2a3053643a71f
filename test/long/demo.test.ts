import { expect, test } from 'vitest';
import { expectCleanStop, startDemo } from '../kit/demo.ts';

async function figures(demo, label) {
  const [, originShare, hops] = await demo.prints(
    RegExp(`${label} +origin share +([\\d.]+)% +hops ([\\d.]+)`),
    90_000,
  );
  return { originShare: Number(originShare), hops: Number(hops) };
}

test('the demo measures less traffic after its recolor, and stops cleanly', {
  timeout: 180_000,
}, async () => {
  const run = await startDemo();
  const [before, after] = [await figures(run.demo, 'before'), await figures(run.demo, 'after')];
  expect(after.hops).toBeLessThan(before.hops);
  await run.demo.prints(/viewers have left/);
  expect(run.demo.stdout).not.toContain('failed');
  await expectCleanStop(run);
});
