// A second iterate that solves Ax = 0 from a random start, along the same rows. A small residual can hide a large error
// along a direction that the rows hardly see. The probe has a part along that direction too, and there it shows.

import type { Iterate } from '../../../backends/kaczmarz.ts';
import { randomStream } from '../../../core/random.ts';
import { countNonzero, norm, spread } from '../../../core/vector.ts';
import { probedWith, VANISHED } from '../../accuracy/conditioning.ts';
import type { Run } from '../../control/run.ts';
import { Patience, type Rival } from './patience.ts';
import type { Rounds, Track, WindowReport } from './rounds.ts';

/**
 * The bound in `leastOnUnitRows` holds on average, for pairs taken one at a time. This margin covers chance and
 * momentum.
 */
const SAFETY = 2;

/**
 * What follows for the least singular value once a probe has vanished. With m unit rows, a pair removes a fraction of
 * at most 4σ²/(m·leastSeparation) from a direction with singular value σ. Every direction is gone, so over all the
 * pairs those fractions added up to 1 or more.
 */
export function leastOnUnitRows(rows: number, pairs: number, leastSeparation: number): number {
  return Math.sqrt((rows * leastSeparation) / (4 * pairs)) / SAFETY;
}

/** A probe can only show that the rank is full, and is not needed twice. */
export function canProbe({ problem, measurements }: Run): boolean {
  const { A, nonzeroRows } = problem.system;
  return !measurements.probes.none && nonzeroRows * A.parts >= countNonzero(A.columnNorms);
}

export class Probe implements Track {
  readonly isFree = true;
  isOpen = true;
  private x: Float64Array;
  private readonly patience: Patience;
  private pairs = 0;
  private leastSeparation = 2;

  constructor(
    readonly run: Run,
    rounds: Rounds,
    rival: Rival,
    private readonly isWanted: () => boolean,
  ) {
    const random = randomStream(run.settings.seed);
    this.x = run.problem.system.A.columnNorms.map((size) => size && random.normal());
    this.patience = new Patience(run, rounds, rival, { byWork: true });
  }

  start(): Iterate {
    return { rhs: new Float64Array(this.run.problem.origin.residual.length), z: this.x };
  }

  observe({ pairs, leastSeparation, vector }: WindowReport): boolean {
    this.x = vector();
    this.pairs += pairs;
    this.leastSeparation = Math.min(this.leastSeparation, leastSeparation);
    const size = norm(this.x);
    if (size <= VANISHED) this.conclude();
    this.isOpen =
      size > VANISHED &&
      this.isWanted() &&
      !this.patience.hasRunOut(size / Math.sqrt(this.x.length) / SAFETY, size / VANISHED);
    return !this.isOpen;
  }

  private conclude(): void {
    const { problem, measurements, settings } = this.run;
    const { system } = problem;
    const weights = system.rowWeights as Float64Array;
    // Rows that are drawn by their norms come up to the square of this times as often as the mean.
    const bias = settings.sampling === 'norm' ? spread(weights) : 1;
    const onUnitRows = leastOnUnitRows(system.nonzeroRows, this.pairs, this.leastSeparation) / bias;
    const scales = system.A.columnNorms.map(Math.sign);
    measurements.probes.none = probedWith(system, { weights, scales }, onUnitRows);
  }
}
