// A survey by passes over A and a sample of its pairs, for an A that is too large to factor. The least eigenvalue that
// an iteration has found can only fall, so until it settles every step count is a lower limit.
import { meanRowLength, widthOf } from '../core/matrix.ts';
import { addRow, drainRow, rowDot } from '../core/rows.ts';
import { abs2, ONE, phase } from '../core/scalar.ts';
import { lanczos, largestOf, randomVector } from '../linalg/lanczos.ts';
import type { Modes } from '../linalg/tridiagonal.ts';
import { CLOSE_GAP, exactGap, PairTally } from './pairs.ts';
import { type Condition, rowFactors, type Subject, type Survey, type Surveyor } from './survey.ts';
import { pairTiles, partnersEach } from './tiles.ts';

/** With this many partners a row, the sample moves an eigenvalue by a few per cent. */
const PARTNERS = 64;
/** The multiply-adds for one iteration, some seconds' worth, and the steps that it may take whatever they cost. */
const BUDGET = { work: 2 ** 33, leastSteps: 64, mostSteps: 1024 };
/** An eigenvalue has settled if twice the steps lower it by less than this share. */
const SETTLED_FALL = 0.03;
/** An eigenvalue under this share of the largest is lost in rounding. */
const RESOLUTION = 1e-13;

type Product = (v: Float64Array) => Float64Array;

async function modesOf(
  subject: Subject,
  times: Product,
  start?: Float64Array,
): Promise<Modes & { settled: boolean }> {
  const { matrix, seed, pause } = subject;
  const affordable =
    2 ** Math.floor(Math.log2(BUDGET.work / (matrix.rows * (2 * meanRowLength(matrix) + PARTNERS))));
  const found = await lanczos(
    {
      times,
      start: start ?? randomVector(widthOf(matrix), seed),
      maxSteps: Math.min(BUDGET.mostSteps, Math.max(BUDGET.leastSteps, affordable)),
      hasSettled: (now, before) => now.values[0] > (1 - SETTLED_FALL) * before.values[0],
    },
    pause,
  );
  const floor = RESOLUTION * largestOf(found);
  const values = found.values.map((value) => Math.max(value, floor));
  return { values, shares: found.shares, settled: found.settled && found.values[0] > floor };
}

async function condition(subject: Subject, weights: Float64Array): Promise<Condition> {
  const { matrix, held } = subject;
  const rank = Math.min(
    held.rowNorms.filter(Boolean).length,
    held.columnNorms.filter(Boolean).length / matrix.parts,
  );
  if (rank < matrix.cols) return { R: Infinity, rank, settled: false };
  const image = held.residentVector(new Float64Array(matrix.rows * matrix.parts), rowFactors(weights));
  const { values, settled } = await modesOf(subject, (v) => image.sweep(v, 0).adjoint);
  return { R: 1 / values[0], rank, settled };
}

/** Fills in `tally`. Gives the rows, the phase σ and the multiple of qᴴq of each pair, as five numbers. */
async function samplePairs(subject: Subject, weights: Float64Array, tally: PairTally): Promise<Float64Array> {
  const { matrix, maxPairs, seed, pause } = subject;
  const each = partnersEach(matrix.rows, Math.min(maxPairs, PARTNERS * matrix.rows));
  const [row, difference] = [0, 1].map(() => new Float64Array(widthOf(matrix)));
  const pairs: number[] = [];
  for (const { rows, partners, counts } of pairTiles(weights, each, 1, seed)) {
    const [r] = rows;
    addRow(matrix, r, ONE, row);
    for (let k = 0; k < partners.length - 1; k++) {
      const s = partners[k];
      const mu = rowDot(matrix, s, row);
      const sigma = phase(mu);
      const roughGap = 2 - 2 * Math.sqrt(abs2(mu));
      const gap = roughGap < CLOSE_GAP ? exactGap(matrix, s, r, sigma, difference) : roughGap;
      const weight = tally.add(r, s, counts[k] * counts[partners.length - 1], mu.re, mu.im, gap);
      if (weight !== 0) pairs.push(s, r, sigma.re, sigma.im, weight);
    }
    drainRow(matrix, r, row);
    await pause();
  }
  return Float64Array.from(pairs);
}

/** E[Π]·v, from the products y of the rows with v. */
function meanProjection(
  { matrix, held }: Subject,
  { ownTerms, totalWeight }: PairTally,
  pairs: Float64Array,
): Product {
  const { parts } = matrix;
  return (v) => {
    const image = held.residentVector(new Float64Array(matrix.rows * parts));
    image.sweep(v, 0);
    const y = image.read();
    const multiples = y.map((value, k) => ownTerms[k >> (parts - 1)] * value);
    for (let at = 0; at < pairs.length; at += 5) {
      const a = pairs[at] * parts;
      const b = pairs[at + 1] * parts;
      const re = pairs[at + 2];
      const im = pairs[at + 3];
      const alongRe = pairs[at + 4] * (y[a] - re * y[b] + (im && im * y[b + 1]));
      multiples[a] += alongRe;
      multiples[b] -= re * alongRe;
      if (parts === 1) continue;
      const alongIm = pairs[at + 4] * (y[a + 1] - re * y[b + 1] - im * y[b]);
      multiples[a + 1] += alongIm;
      multiples[b] -= im * alongIm;
      multiples[b + 1] -= re * alongIm - im * alongRe;
    }
    return held
      .residentVector(multiples)
      .sweep()
      .adjoint.map((value) => value / totalWeight);
  };
}

async function survey(subject: Subject, weights: Float64Array, error?: Float64Array): Promise<Survey> {
  const { R, rank, settled } = await condition(subject, weights);
  const tally = new PairTally(weights);
  const times = meanProjection(subject, tally, await samplePairs(subject, weights, tally));
  const modes = await modesOf(subject, times);
  if (rank < subject.matrix.cols) {
    modes.values[0] = 0;
    modes.shares[0] = Math.max(modes.shares[0], 1 - rank / subject.matrix.cols);
  }
  return {
    R,
    rank,
    settled: settled && modes.settled,
    tally,
    estimated: true,
    least: modes.values[0],
    modes,
    errorModes: error && (await modesOf(subject, times, error)),
  };
}

export const byIterating: Surveyor = { condition, survey };
