import { ZERO } from '../../core/scalar.ts';
import type { UnitRows } from '../../core/unit-rows.ts';
import { addScaled, dot } from '../../core/vector.ts';
import {
  CANCELLED_SHARE,
  DEPENDENT_PIVOT,
  type EngineInfo,
  type Precision,
  type SolveEngine,
} from '../backend.ts';
import { Equations, type PairStep, REFERENCE_INFO } from './equations.ts';

/** A vector, and its inner product with the error x* − x. */
interface Direction {
  vector: Float64Array;
  product: number;
}

/** The projection of the error onto the span of the directions, by Gram–Schmidt. Overwrites them. */
function bestStep(directions: Direction[]): Float64Array {
  const step = new Float64Array(directions[0].vector.length);
  const basis: Direction[] = [];
  for (const direction of directions) {
    const { vector } = direction;
    const square = dot(vector, vector);
    if (square <= CANCELLED_SHARE * direction.product) continue;
    for (const earlier of basis) {
      const overlap = dot(vector, earlier.vector) / dot(earlier.vector, earlier.vector);
      addScaled(vector, -overlap, earlier.vector);
      direction.product -= overlap * earlier.product;
    }
    if (dot(vector, vector) <= DEPENDENT_PIVOT * square) continue;
    addScaled(step, direction.product / dot(vector, vector), vector);
    basis.push(direction);
  }
  return step;
}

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

  /** The sums all point one way and the differences hardly overlap, so each kind needs its own step length. */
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
    this.lastStep = bestStep([u, v, { vector: this.lastStep, product: 0 }]);
    addScaled(this.x, 1, this.lastStep);
    return residuals;
  }
}
