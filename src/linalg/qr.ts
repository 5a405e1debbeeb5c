// Householder QR with column pivoting, a panel of columns at a time. A panel starts with the longest columns left,
// and ends once its best is far shorter than one outside it. So each pivot is near the largest, as the rank and
// rows of very different size require, and yet nearly all the work is products of matrices.

import type { Algebra, Block } from '../backends/algebra.ts';
import { indices, type LinearMap } from '../core/maps.ts';
import type { Pause } from '../core/pacing.ts';
import { addScaled, dot, maxAbs, norm } from '../core/vector.ts';

const PANEL = 32;
/** A pivot is at least this share of the longest column left. */
const PIVOT_SHARE = 1 / 8;
/** A norm that was found by subtraction is taken afresh once it has fallen to this share. */
const FRESH_NORM_SHARE = 1e-4;

export interface Qr {
  /** Column k of R belongs to column `order[k]` of the matrix. */
  readonly order: Uint32Array;
  readonly rank: number;
  /** The longest remainder of a column past the rank. */
  readonly dropped: number;
  /** The square orthogonal factor. */
  readonly q: LinearMap;
}

/** Turns x into β followed by v, where I − τ·[1; v][1; v]ᵀ takes x to [β; 0]. Gives τ. */
function makeReflector(x: Float64Array): number {
  const beta = x[0] > 0 ? -norm(x) : norm(x);
  const head = x[0] - beta;
  for (let i = 1; i < x.length; i++) x[i] /= head;
  x[0] = beta;
  return -head / beta;
}

class Factorization {
  readonly order: Uint32Array;
  readonly taus: number[] = [];
  /** Of what the reflectors so far leave of each column, and the same when it was last summed. */
  readonly norms: Float64Array;
  private readonly summedNorms: Float64Array;
  private readonly reflectors: Block;
  private readonly overlaps: Block;
  private readonly multiples: Block;

  constructor(
    private readonly algebra: Algebra,
    private readonly matrix: Block,
  ) {
    const width = Math.min(PANEL, matrix.rows, matrix.cols);
    this.reflectors = algebra.allocate(matrix.rows, width);
    this.overlaps = algebra.allocate(width, width);
    this.multiples = algebra.allocate(width, matrix.cols);
    this.order = indices(0, matrix.cols);
    this.norms = new Float64Array(matrix.cols).map((_, j) => norm(matrix.column(j)));
    this.summedNorms = this.norms.slice();
  }

  /** Takes at least one more step, unless no column left among the first `cols` is longer than `cutoff`. */
  addPanel(cutoff: number, cols: number): void {
    const { matrix, norms, taus } = this;
    const start = taus.length;
    const end = Math.min(start + PANEL, cols);
    for (let j = start; j < end; j++) this.bringLongest(j, cols);
    const floor = Math.max(cutoff, PIVOT_SHARE * maxAbs(norms.subarray(end, cols)));
    for (let j = start; j < Math.min(end, matrix.rows); j++) {
      this.bringLongest(j, end);
      if (!(norms[j] > floor)) break;
      taus.push(makeReflector(matrix.column(j).subarray(j)));
      this.reflect(j, j + 1, end);
    }
    if (taus.length > start) this.reflect(start, end, matrix.cols);
  }

  /** Swaps the longest of columns j to `end` into place j. */
  private bringLongest(j: number, end: number): void {
    const { matrix, norms } = this;
    let best = j;
    for (let k = j + 1; k < end; k++) if (norms[k] > norms[best]) best = k;
    if (best === j) return;
    const [first, second] = [matrix.column(j), matrix.column(best)];
    for (let i = 0; i < first.length; i++) {
      const value = first[i];
      first[i] = second[i];
      second[i] = value;
    }
    for (const list of [this.order, norms, this.summedNorms]) [list[j], list[best]] = [list[best], list[j]];
  }

  /** Applies the reflectors from `start` on to columns `from` to `to`. */
  private reflect(start: number, from: number, to: number): void {
    if (from === to) return;
    const { algebra, matrix, taus } = this;
    const count = taus.length - start;
    const target = matrix.part(start, from, matrix.rows - start, to - from);
    const reflectors = this.reflectors.part(0, 0, target.rows, count);
    const overlaps = this.overlaps.part(0, 0, count, count);
    const multiples = this.multiples.part(0, 0, count, target.cols);
    for (let k = 0; k < count; k++) {
      const v = reflectors.column(k);
      v.set(matrix.column(start + k).subarray(start));
      v.fill(0, 0, k)[k] = 1;
    }
    // With U the upper triangle of VᵀV and 1/τ on its diagonal, the reflectors together are I − V·U⁻ᵀ·Vᵀ.
    overlaps.clear();
    if (count > 1) algebra.addProducts(overlaps, reflectors, reflectors, 1);
    for (let k = 0; k < count; k++) overlaps.set(k, k, 1 / taus[start + k]);
    multiples.clear();
    algebra.addProducts(multiples, reflectors, target, 1);
    algebra.solveTriangular(overlaps, multiples, true);
    algebra.addCombinations(target, reflectors, multiples, -1);
    for (let j = from; j < to; j++) this.shorten(j, start);
  }

  /** Takes the entries of R from row `start` on out of a column's norm. */
  private shorten(j: number, start: number): void {
    const { matrix, norms, summedNorms, taus } = this;
    if (norms[j] === 0) return;
    let left = 1;
    for (let i = start; i < taus.length; i++) left -= (matrix.get(i, j) / norms[j]) ** 2;
    norms[j] *= Math.sqrt(Math.max(0, left));
    if (norms[j] > FRESH_NORM_SHARE * summedNorms[j]) return;
    norms[j] = norm(matrix.column(j).subarray(taus.length));
    summedNorms[j] = norms[j];
  }
}

function orthogonalFactor(matrix: Block, taus: readonly number[]): LinearMap {
  const apply = (vector: Float64Array, transposed: boolean): Float64Array => {
    const y = vector.slice();
    for (let step = 0; step < taus.length; step++) {
      const k = transposed ? step : taus.length - 1 - step;
      const [v, tail] = [matrix.column(k).subarray(k + 1), y.subarray(k + 1)];
      const multiple = taus[k] * (y[k] + dot(v, tail));
      y[k] -= multiple;
      addScaled(tail, -multiple, v);
    }
    return y;
  };
  return {
    rows: matrix.rows,
    cols: matrix.rows,
    times: (v) => apply(v, false),
    transposeTimes: (u) => apply(u, true),
  };
}

/**
 * Overwrites `matrix` with R and the reflectors. It stops when no column has more than `cutoff` left. The last
 * `deferred` columns become pivots only after all others.
 */
export async function factorQr(
  algebra: Algebra,
  matrix: Block,
  cutoff: number,
  pause: Pause,
  deferred = 0,
): Promise<Qr> {
  const free = algebra.mark();
  const factorization = new Factorization(algebra, matrix);
  const { order, norms, taus } = factorization;
  for (const cols of [matrix.cols - deferred, matrix.cols]) {
    for (let before = -1; before < taus.length && taus.length < Math.min(matrix.rows, cols); ) {
      before = taus.length;
      factorization.addPanel(cutoff, cols);
      await pause();
    }
  }
  free();
  const rank = taus.length;
  return { order, rank, dropped: maxAbs(norms.subarray(rank)), q: orthogonalFactor(matrix, taus) };
}
