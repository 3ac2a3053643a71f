const SHRINK = (Math.sqrt(5) - 1) / 2;
/** Narrows the range to a few millionths of its width. */
const STEPS = 26;

/** Where `cost` is least between `low` and `high`, given that it has one valley there. */
export function goldenSection(cost: (x: number) => number, [from, to]: readonly [number, number]): number {
  let [low, high] = [from, to];
  let [left, right] = [high - SHRINK * (high - low), low + SHRINK * (high - low)];
  let [leftCost, rightCost] = [cost(left), cost(right)];
  for (let step = 0; step < STEPS; step++) {
    if (leftCost < rightCost) {
      [high, right, rightCost] = [right, left, leftCost];
      left = high - SHRINK * (high - low);
      leftCost = cost(left);
    } else {
      [low, left, leftCost] = [left, right, rightCost];
      right = low + SHRINK * (high - low);
      rightCost = cost(right);
    }
  }
  return (low + high) / 2;
}
