import type { Vector } from '../core/types.ts';
import type { Forecast } from './forecast.ts';

export interface AnalyzeOptions {
  /** How pairs are drawn, for the forecast and the sharp values. Default `'uniform'`. */
  sampling?: 'uniform' | 'norm';
  /** The fall of the error that `iterations` counts steps for. Default 1e-6. */
  tolerance?: number;
  /** The first error x0 − x*, for `oneStep` and the forecast. Default: one in a random direction. */
  error?: Vector;
  /** The noise in b, or a bound on its entries, for `noiseFloor`. */
  noise?: Vector | number;
  /** With more pairs than this, about so many are sampled. Default 2,500,000, which is 2236 rows. */
  maxPairs?: number;
  /** For that sample. Default 1. */
  seed?: number;
}

/** One number for each bound, always for two rows: one 2SRK step or two RK steps. */
export interface PerBound {
  /** Strohmer and Vershynin's bound for RK. */
  rk: number;
  /** Theorem 1.1, for uniform sampling. */
  theorem: number;
  /** Remark 2; null unless every correlation is non-negative. */
  remark2: number | null;
  /** Remark 4, for sampling by norm. */
  remark4: number;
  /** ρ = 1 − λ_min(E[Π]), the best one-step bound there is. */
  sharp: number;
}

/** All values but `Rhat` are for A with its zero rows left out and the others scaled to unit norm. */
export interface Analysis {
  rows: number;
  cols: number;
  zeroRows: number;
  rank: number;
  /** If so, R is infinite, and no bound promises convergence. */
  rankDeficient: boolean;
  /** Whether the values for 2SRK are estimates, as they are where pairs were sampled. */
  estimated: boolean;
  /**
   * Set where A was too large to factor. R and R̂ are then estimates too, and `remark2` is null. Unless the iteration
   * `settled`, they and all step counts are only lower limits, and `rank` is an upper one.
   */
  iterated: { settled: boolean } | null;
  sampling: 'uniform' | 'norm';
  tolerance: number;
  /** The least and greatest |⟨a_r, a_s⟩|. */
  delta: number;
  Delta: number;
  /** ‖A‖_F²/σ_min² */
  R: number;
  D: number;
  /** Remark 4's R̂. */
  Rhat: number;
  /** The remark has no proof in the paper. `belowSharp` marks a rate that no one-step bound can have. */
  remark2: { E: number; Q: number; belowSharp: boolean } | null;
  /** The factor on E‖error‖². */
  rates: PerBound;
  /** 2SRK steps until the root mean square error has fallen by `tolerance`: as `expected`, and at most by each bound. */
  iterations: PerBound & { expected: number };
  /** The expected error up to that step. */
  forecast: Forecast;
  /** For the option `error`: the factor on its square in one step, by the paper's lemma and exactly. */
  oneStep: { lemma: number; exact: number } | null;
  /** For the option `noise`: bounds on the error at which RK and 2SRK level off. */
  noiseFloor: { rk: number; sharp: number } | null;
}
