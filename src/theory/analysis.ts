import type { Vector } from '../core/types.ts';
import type { Forecast } from './forecast.ts';

export interface AnalyzeOptions {
  /**
   * How row pairs are drawn: evenly, or by squared norm. Affects the forecast, `oneStep.exact` and the values named
   * `sharp`. Default `'uniform'`.
   */
  sampling?: 'uniform' | 'norm';
  /** `iterations` counts the steps until the error is this fraction of its starting size. Default 1e-6. */
  tolerance?: number;
  /**
   * The starting error x0 − x*, where x* is the solution. Used for `oneStep` and the forecast. Default: the forecast
   * assumes a random direction.
   */
  error?: Vector;
  /** The noise in b, or a bound on its entries, for `noiseFloor`. */
  noise?: Vector | number;
  /**
   * If A has more pairs of rows than this, a sample of about this many is used. Default 2,500,000, which covers all
   * pairs of up to 2236 rows.
   */
  maxPairs?: number;
  /** The seed for sampling pairs (see `maxPairs`). Default 1. */
  seed?: number;
  /** Aborting it ends the analysis, which then throws the reason. */
  signal?: AbortSignal;
}

/**
 * One number for each bound on convergence. RK is randomized Kaczmarz, with one row a step, and 2SRK its two-subspace
 * form, with two. So that they compare fairly, each number is for one 2SRK step or two RK steps. Theorems and remarks
 * are those of Needell and Ward's paper on 2SRK.
 */
export interface PerBound {
  /** Strohmer and Vershynin's bound for RK. */
  rk: number;
  /** The paper's main bound for 2SRK (Theorem 1.1), for uniform sampling. */
  theorem: number;
  /** Remark 2's tighter bound. Null unless the inner product of every two rows is non-negative. */
  remark2: number | null;
  /** Remark 4's bound, for rows drawn by squared norm. */
  remark4: number;
  /**
   * The tightest bound that holds for one step from any error. Its rate is 1 − λ_min(E[Π]), where Π projects onto the
   * span of the two rows drawn and E[Π] is its mean over all pairs.
   */
  sharp: number;
}

/** All values but `Rhat` are for A with its zero rows left out and the others scaled to unit norm. */
export interface Analysis {
  rows: number;
  cols: number;
  zeroRows: number;
  rank: number;
  /** Whether `rank` is less than `cols`. R is then infinite, and no bound promises convergence. */
  rankDeficient: boolean;
  /** Whether the values for 2SRK are estimates, as they are where pairs were sampled. */
  estimated: boolean;
  /**
   * Set if A was too large to factor, so that its eigenvalues were found by iteration. `R` and `Rhat` are then
   * estimates, and `remark2` is null. If `settled` is false, the true `R`, `Rhat` and step counts may be larger, and
   * the true rank smaller.
   */
  iterated: { settled: boolean } | null;
  sampling: 'uniform' | 'norm';
  tolerance: number;
  /** The paper's δ and Δ: the least and greatest |inner product| of two different unit rows. 1 means parallel. */
  delta: number;
  Delta: number;
  /** The scaled condition number ‖A‖_F²/σ_min², where σ_min is the least singular value of A. */
  R: number;
  /** What Theorem 1.1 gains over RK: its rate is (1 − 1/R)² − D/R. D follows from δ and Δ. */
  D: number;
  /** Remark 4's R̂, which takes the place of R when rows are drawn by squared norm. */
  Rhat: number;
  /**
   * Remark 2 lowers the theorem's rate by E/Q, where E = 4δ³ and Q is the scaled condition number of the normalised
   * differences of rows. The paper does not prove it. `belowSharp` is set if its rate is under `rates.sharp`, so that
   * it cannot hold for every error.
   */
  remark2: { E: number; Q: number; belowSharp: boolean } | null;
  /** By each bound, one step multiplies the mean squared error by at most this. Smaller is faster. */
  rates: PerBound;
  /**
   * The 2SRK steps until the root mean square error is `tolerance` times its starting size. `expected` is the
   * forecast, and the others are upper limits from each bound.
   */
  iterations: PerBound & { expected: number };
  /** The expected error as a curve over the steps, up to step `iterations.expected`. */
  forecast: Forecast;
  /**
   * What one step multiplies the squared norm of the option `error` by, on average. `lemma` is the paper's bound, and
   * `exact` the true mean. Null without that option.
   */
  oneStep: { lemma: number; exact: number } | null;
  /**
   * With noise in b the error levels off. `rk` bounds that level for RK, and `sharp` for 2SRK. Null without the option
   * `noise`.
   */
  noiseFloor: { rk: number; sharp: number } | null;
}
