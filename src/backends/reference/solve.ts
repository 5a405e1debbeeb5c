import { ZERO } from '../../core/scalar.ts';
import type { UnitRows } from '../../core/unit-rows.ts';
import { addScaled } from '../../core/vector.ts';
import type { EngineInfo, Precision, SolveEngine } from '../backend.ts';
import { type DualEngine, type DualSystem, dualPairs } from '../dual.ts';
import { bestLengths, type Direction } from './directions.ts';
import { ReferenceDual } from './dual.ts';
import { Equations, type PairStep, REFERENCE_INFO } from './equations.ts';

export class ReferenceSolve implements SolveEngine {
  readonly info: EngineInfo = REFERENCE_INFO;
  readonly precision: Precision = 'f64';
  readonly minSteps: number = 1;
  private equations: Equations;
  private x: Float64Array = new Float64Array();
  private lastStep: Float64Array = new Float64Array();

  constructor(
    private readonly rows: UnitRows,
    readonly pairs: number,
  ) {
    this.equations = new Equations(rows, new Float64Array());
  }

  begin(rhs: Float64Array, x: Float64Array): void {
    this.equations = new Equations(this.rows, rhs);
    this.x = x.slice();
    this.lastStep = new Float64Array(x.length);
  }

  async advance(picks: Uint32Array): ReturnType<SolveEngine['advance']> {
    const length = 2 * this.pairs;
    this.equations.smallestGap = 4;
    const residuals = new Float64Array(picks.length / length).map((_, step) => {
      const rows = picks.subarray(step * length, (step + 1) * length);
      return this.pairs === 1 ? this.projectPair(rows) : this.projectBlock(rows);
    });
    return { residuals, x: this.x.slice(), smallestGap: this.equations.smallestGap };
  }

  async openDual(system: DualSystem, columns: number): Promise<DualEngine> {
    return new ReferenceDual(this.rows, system, dualPairs(this.pairs, this.rows.ids.length), columns);
  }

  close(): void {}

  private addStep([r, s]: Uint32Array, step: PairStep, target: Float64Array): void {
    const [alongR, alongS] = Equations.perRow(step);
    this.equations.add(r, alongR, target);
    this.equations.add(s, alongS, target);
  }

  private projectPair(rows: Uint32Array): number {
    const step = this.equations.pairStep(rows[0], rows[1], this.x);
    this.addStep(rows, step, this.x);
    return step.residuals;
  }

  /**
   * Adds up the pairs' steps along their row sums into u, and along their row differences into v. The sums are nearly
   * parallel and the differences nearly orthogonal, so u and v each need their own step length.
   */
  private projectBlock(rows: Uint32Array): number {
    const [u, v] = [0, 1].map((): Direction => ({ vector: new Float64Array(this.x.length), product: 0 }));
    let residuals = 0;
    for (let i = 0; i < rows.length; i += 2) {
      const step = this.equations.pairStep(rows[i], rows[i + 1], this.x);
      this.addStep(rows.subarray(i), { ...step, alongDifference: ZERO }, u.vector);
      this.addStep(rows.subarray(i), { ...step, alongSum: ZERO }, v.vector);
      u.product += step.gains[0];
      v.product += step.gains[1];
      residuals += step.residuals;
    }
    // The last step was a projection, so the error is orthogonal to it.
    const directions = [u, v, { vector: this.lastStep, product: 0 }];
    this.lastStep = new Float64Array(this.x.length);
    for (const [i, length] of bestLengths(directions).entries())
      addScaled(this.lastStep, length, directions[i].vector);
    addScaled(this.x, 1, this.lastStep);
    return residuals;
  }
}
