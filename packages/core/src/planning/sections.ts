// Viewers leave early, so a title is cut into a few sections that are ranked and placed apart.
//
// The counts say how often each band of positions was delivered. A cut is made where it best explains them as two
// steady rates (the Poisson likelihood), if the earlier rate is clearly the higher. The last section has no end, so a
// live channel's next segment always falls in one that the plan knows.
import type { Positions } from '../cluster/report.ts';
import { bandOf, startOfBand } from '../position.ts';
import { sum } from '../sum.ts';

export interface Section {
  /** Its last position. The last section has none. */
  readonly position: number | undefined;
  /** Its part of the content's size. */
  readonly share: number;
  /** Its popularity over that of the whole content. */
  readonly weight: number;
}

const MAX_CUTS = 2;
/** A smaller section would save little. This also bounds how far misread numbers can raise a popularity. */
const LEAST_SHARE = 1 / 32;
/** What comes before a cut is this many times as popular as what follows, and by this many viewers. */
const LEAST_RATIO = 1.25;
const LEAST_LEAVERS = 1;
/** The highest bands are strays, such as a bit rate in a name, while they hold less of the deliveries than this. */
const STRAY_SHARE = 0.01;

/** The bands from `from` up to, but without, `to`. */
type Span = readonly [from: number, to: number];

const UNCUT: readonly Section[] = [{ position: undefined, share: 1, weight: 1 }];

/** `popularity` is how many times each of the content's bytes was delivered. */
export function sectionsOf(
  positions: Positions | undefined,
  size: number,
  popularity: number,
): readonly Section[] {
  // Names without numbers, and the edges of format 1, count bytes without a position.
  if (!positions || positions.bytes < (popularity * size) / 2) return UNCUT;
  const curve = new ViewingCurve(positions);
  if (!curve.startsAtBeginning) return UNCUT;
  const spans = [curve.whole];
  while (spans.length <= MAX_CUTS) {
    const cuts = spans.flatMap((span) => cutsOf(curve, span, popularity));
    const [best] = cuts.sort((a, b) => b.gain - a.gain);
    if (!best) break;
    spans.splice(spans.indexOf(best.span), 1, ...best.halves);
  }
  return spans.map((span) => ({
    position: span === spans.at(-1) ? undefined : startOfBand(span[1]) - 1,
    share: curve.shareOf(span),
    weight: curve.weightOf(span),
  }));
}

function cutsOf(curve: ViewingCurve, span: Span, popularity: number) {
  const likelihood = (of: Span) => curve.shareOf(of) * curve.weightOf(of) * Math.log(curve.weightOf(of));
  const cuts: { span: Span; halves: Span[]; gain: number }[] = [];
  for (let band = span[0] + 1; band < span[1]; band++) {
    const [early, late]: [Span, Span] = [
      [span[0], band],
      [band, span[1]],
    ];
    if (Math.min(curve.shareOf(early), curve.shareOf(late)) < LEAST_SHARE) continue;
    const [high, low] = [curve.weightOf(early), curve.weightOf(late)];
    if (low === 0 || high < LEAST_RATIO * low || popularity * (high - low) < LEAST_LEAVERS) continue;
    cuts.push({ span, halves: [early, late], gain: likelihood(early) + likelihood(late) - likelihood(span) });
  }
  return cuts;
}

/** A content's deliveries along its length. Every position is taken to hold as many bytes as any other. */
class ViewingCurve {
  readonly whole: Span;
  readonly #deliveries: readonly number[];
  readonly #total: number;
  /** The position after the last. */
  readonly #end: number;

  constructor({ deliveries, last }: Positions) {
    const strays = STRAY_SHARE * sum(deliveries);
    let to = deliveries.length;
    while (to > 0 && sum(deliveries.slice(to - 1)) <= strays) to--;
    this.whole = [deliveries.findIndex((count) => count > 0), to];
    this.#deliveries = deliveries;
    this.#total = sum(deliveries.slice(0, to));
    this.#end = bandOf(last) === to - 1 ? last + 1 : startOfBand(to);
  }

  /** False for a live channel's window, and for numbers that name renditions. */
  get startsAtBeginning(): boolean {
    return this.#total > 0 && startOfBand(this.whole[0]) <= Math.max(1, this.#end * STRAY_SHARE);
  }

  shareOf(span: Span): number {
    return this.#lengthOf(span) / this.#lengthOf(this.whole);
  }

  weightOf(span: Span): number {
    return sum(this.#deliveries.slice(...span)) / this.#total / this.shareOf(span);
  }

  #lengthOf([from, to]: Span): number {
    return Math.min(this.#end, startOfBand(to)) - startOfBand(from);
  }
}
