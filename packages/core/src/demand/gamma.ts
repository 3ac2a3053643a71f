// The popularity model of Nakajima (2017): rank r gets a share proportional to r^(k-1) e^(-r/theta). The fit is a
// golden-section search for k on the squared error, and for each k another for theta, which the paper holds fixed.
// The curve's height is solved for rather than normalized, so contents that nobody has asked for yet don't skew it.
import { goldenSection } from './golden-section.ts';

export interface GammaFit {
  k: number;
  theta: number;
}

/** Above 1 the curve would rise at first, which a ranking never does. */
const K_RANGE = [0.001, 1] as const;
const MIN_THETA = 0.1;
/** With theta at this many times the number of ranks, the exponential is flat. */
const FLAT_THETA_PER_RANK = 1000;
/** The curve is smooth, so ranks within this fraction of each other are fitted as one point. */
const BAND_WIDTH = 0.02;

/** Neighboring ranks, with their mean popularity relative to the first rank's. */
interface Band {
  rank: number;
  logRank: number;
  width: number;
  popularity: number;
}

/** Fits counts or shares in falling order. With fewer than two contents there is no slope, and the fit is flat. */
export function fitGamma(popularity: ArrayLike<number>): GammaFit {
  const flatTheta = FLAT_THETA_PER_RANK * Math.max(1, popularity.length);
  if (popularity.length < 2 || !popularity[0]) return { k: 1, theta: flatTheta };
  const bands = toBands(popularity, popularity[0]);
  const logThetas = [Math.log(MIN_THETA), Math.log(flatTheta)] as const;
  const withBestTheta = (k: number): GammaFit => {
    const logTheta = goldenSection((x) => squaredError(bands, { k, theta: Math.exp(x) }), logThetas);
    return { k, theta: Math.exp(logTheta) };
  };
  return withBestTheta(goldenSection((k) => squaredError(bands, withBestTheta(k)), K_RANGE));
}

/** The share of each rank from 1 to `contents`; they add up to 1. */
export function gammaShares(k: number, theta: number, contents: number): Float64Array {
  const logs = new Float64Array(contents).map((_, at) => (k - 1) * Math.log(at + 1) - at / theta);
  const peak = logs.reduce((most, log) => Math.max(most, log), Number.NEGATIVE_INFINITY);
  const heights = logs.map((log) => Math.exp(log - peak));
  const total = heights.reduce((sum, height) => sum + height, 0);
  return heights.map((height) => height / total);
}

function toBands(popularity: ArrayLike<number>, top: number): Band[] {
  const bands: Band[] = [];
  for (let start = 0; start < popularity.length; ) {
    const width = Math.min(1 + Math.floor(start * BAND_WIDTH), popularity.length - start);
    let sum = 0;
    for (let at = start; at < start + width; at++) sum += popularity[at] ?? 0;
    const rank = start + (width + 1) / 2;
    bands.push({ rank, logRank: Math.log(rank), width, popularity: sum / width / top });
    start += width;
  }
  return bands;
}

/** The error that is left when the curve is scaled to its best height. */
function squaredError(bands: Band[], { k, theta }: GammaFit): number {
  let [observed, crossed, modeled] = [0, 0, 0];
  for (const { rank, logRank, width, popularity } of bands) {
    const height = Math.exp((k - 1) * logRank - (rank - 1) / theta);
    observed += width * popularity * popularity;
    crossed += width * popularity * height;
    modeled += width * height * height;
  }
  return observed - (crossed * crossed) / modeled;
}
