import { PARALLEL_GAP } from '../backends/backend.ts';
import { breather, listInTurns } from '../core/pacing.ts';
import { ONE, phase, type Scalar } from '../core/scalar.ts';
import { addScaled, dot, type Parts, scale } from '../core/vector.ts';

/** Under this ‖q‖², 2 − 2|μ| has lost too many digits, and q is summed itself. */
const CLOSE_GAP = 1e-4;
/** A correlation this near the non-negative axis counts as on it. */
const SIGN_TOLERANCE = 1e-12;

/** What the bounds need from the pairs of unit rows. Nothing here is larger than A. */
interface PairSums {
  delta: number;
  Delta: number;
  /** Rows y_r with E[Π] = Σ a_rᴴ y_r, for the projector Π onto a pair's span. */
  projection: Float64Array[];
  /** Rows z_r with ΩᴴΩ proportional to Σ a_rᴴ z_r. Absent if some correlation is not non-negative. */
  differences?: Float64Array[];
  /** For each row r, Σ_s C_rs² over m² − m, from the one-step lemma. */
  lemmaWeights: Float64Array;
  /** E[1/(1 − |μ|)]. A parallel pair takes a one-row step, and counts as 1/2. */
  noiseGain: number;
}

function inner(a: Float64Array, b: Float64Array, parts: Parts): Scalar {
  if (parts === 1) return { re: dot(a, b), im: 0 };
  let re = 0;
  let im = 0;
  for (let k = 0; k < a.length; k += 2) {
    re += a[k] * b[k] + a[k + 1] * b[k + 1];
    im += a[k + 1] * b[k] - a[k] * b[k + 1];
  }
  return { re, im };
}

/** With q = a − σb: toA += weight·q and toB −= weight·conj(σ)·q. These are the two rows' shares of weight·qᴴq. */
function spreadDifference(
  a: Float64Array,
  b: Float64Array,
  { re, im }: Scalar,
  weight: number,
  toA: Float64Array,
  toB: Float64Array,
): void {
  if (im === 0) {
    for (let k = 0; k < a.length; k++) {
      const q = weight * (a[k] - re * b[k]);
      toA[k] += q;
      toB[k] -= re * q;
    }
    return;
  }
  for (let k = 0; k < a.length; k += 2) {
    const bRe = b[k];
    const bIm = b[k + 1];
    const qRe = weight * (a[k] - re * bRe + im * bIm);
    const qIm = weight * (a[k + 1] - re * bIm - im * bRe);
    toA[k] += qRe;
    toA[k + 1] += qIm;
    toB[k] -= re * qRe + im * qIm;
    toB[k + 1] -= re * qIm - im * qRe;
  }
}

function exactGap(a: Float64Array, b: Float64Array, sigma: Scalar, scratch: Float64Array[]): number {
  spreadDifference(a, b, sigma, 1, scratch[0].fill(0), scratch[1]);
  return dot(scratch[0], scratch[0]);
}

/**
 * Sums over the pairs of row r with each of `partnersOf(r)`, which are drawn in proportion to the product of their
 * `weights`. Since pᴴp = 2(a_rᴴa_r + a_sᴴa_s) − qᴴq, a pair's projector pᴴp/‖p‖² + qᴴq/‖q‖² needs only q.
 */
export async function sumOverPairs(
  rows: Float64Array[],
  parts: Parts,
  weights: Float64Array,
  partnersOf: (r: number) => Iterable<number>,
): Promise<PairSums> {
  const zeroRows = (count: number): Promise<Float64Array[]> =>
    listInTurns(count, () => new Float64Array(rows[0].length));
  const sums: PairSums = {
    delta: 1,
    Delta: 0,
    projection: await zeroRows(rows.length),
    differences: await zeroRows(rows.length),
    lemmaWeights: new Float64Array(rows.length),
    noiseGain: 0,
  };
  const { projection, lemmaWeights } = sums;
  const ownShares = new Float64Array(rows.length);
  const scratch = await zeroRows(2);
  const breathe = breather();
  let [pairs, totalWeight] = [0, 0];

  const addPair = (r: number, s: number): void => {
    const mu = inner(rows[r], rows[s], parts);
    const sigma = phase(mu);
    const roughGap = 2 - 2 * Math.sqrt(mu.re * mu.re + mu.im * mu.im);
    const qq = roughGap < CLOSE_GAP ? exactGap(rows[r], rows[s], sigma, scratch) : roughGap;
    const pp = 4 - qq;
    const size = 1 - qq / 2;
    const weight = weights[r] * weights[s];
    const perQ = qq > PARALLEL_GAP.f64 ? 1 / qq : 0;

    spreadDifference(rows[r], rows[s], sigma, weight * (perQ - 1 / pp), projection[r], projection[s]);
    if (mu.re < -SIGN_TOLERANCE || Math.abs(mu.im) > SIGN_TOLERANCE) sums.differences = undefined;
    if (sums.differences)
      spreadDifference(rows[r], rows[s], ONE, perQ, sums.differences[r], sums.differences[s]);
    ownShares[r] += (2 * weight) / pp;
    ownShares[s] += (2 * weight) / pp;
    lemmaWeights[r] += (size * size * qq) / pp;
    lemmaWeights[s] += (size * size * qq) / pp;
    sums.delta = Math.min(sums.delta, size);
    sums.Delta = Math.max(sums.Delta, size);
    sums.noiseGain += weight * (2 * perQ || 0.5);
    totalWeight += weight;
    pairs++;
  };

  for (let r = 0; r < rows.length; r++) {
    for (const s of partnersOf(r)) addPair(r, s);
    await breathe();
  }
  for (const [r, row] of rows.entries()) {
    addScaled(projection[r], ownShares[r], row);
    scale(projection[r], 1 / totalWeight);
    await breathe();
  }
  scale(lemmaWeights, 1 / (2 * pairs));
  sums.noiseGain /= totalWeight;
  return sums;
}
