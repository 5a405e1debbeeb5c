import type { Vector } from '../core/types.ts';

export interface AnalyzeOptions {
  /** How pairs are drawn, for the sharp values. Default `'uniform'`. */
  sampling?: 'uniform' | 'norm';
  /** The fall of the error that `iterations` counts steps for. Default 1e-6. */
  tolerance?: number;
  /** An error x − x*, for `oneStep`. */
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
  /** Whether pairs were sampled. `rank`, `R`, `Rhat` and the values for RK are exact even then. */
  estimated: boolean;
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
  /** Steps until the root mean square error has fallen by `tolerance` (Remark 3). */
  iterations: PerBound;
  /** For the option `error`: the factor on its square in one step, by the paper's lemma and exactly. */
  oneStep: { lemma: number; exact: number } | null;
  /** For the option `noise`: bounds on the error at which RK and 2SRK level off. */
  noiseFloor: { rk: number; sharp: number } | null;
}
