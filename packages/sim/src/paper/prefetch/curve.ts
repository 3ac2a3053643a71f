// Section 5.2 of Chinen and Yamaguchi: the hit rate against the number of prefetches follows y = a e^(-b/N).
import { goldenSection } from '@colorcdn/core';

export interface HitRatePoint {
  n: number;
  y: number;
}

export interface Curve {
  a: number;
  b: number;
}

/** Of b, which is searched by its logarithm. */
const RANGE = [Math.log(1e-3), Math.log(1e3)] as const;

export const heightAt = ({ a, b }: Curve, n: number): number => a * Math.exp(-b / n);

/** Least squares on y itself. A line through its logarithms would be ruled by the few smallest N. */
export function fitCurve(points: readonly HitRatePoint[]): Curve {
  const total = (term: (point: HitRatePoint) => number) =>
    points.reduce((sum, point) => sum + term(point), 0);
  const curveFor = (logB: number): Curve => {
    const shape = { a: 1, b: Math.exp(logB) };
    return {
      ...shape,
      a: total(({ n, y }) => y * heightAt(shape, n)) / total(({ n }) => heightAt(shape, n) ** 2),
    };
  };
  const errorOf = (curve: Curve) => total(({ n, y }) => (y - heightAt(curve, n)) ** 2);
  return curveFor(goldenSection((logB) => errorOf(curveFor(logB)), RANGE));
}

/** The least N at which the curve reaches this share of its limit. */
export const nFor = ({ b }: Curve, share: number): number => Math.ceil(-b / Math.log(share));
