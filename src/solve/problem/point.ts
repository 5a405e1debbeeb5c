import { norm, plusScaled } from '../../core/vector.ts';
import type { System } from './system.ts';

export type Known = { residual?: Float64Array; residualNorm?: number; gradient?: Float64Array };

/**
 * An x with its true residual, over all rows of the system's operator. What takes a pass over A is put off until it is
 * needed.
 */
export class Point {
  /** Its square is what is minimised. */
  readonly residualNorm: number;
  private unitRowNorm?: number;

  constructor(
    private readonly system: System,
    private readonly rhs: Float64Array,
    readonly x: Float64Array,
    private readonly known: Known,
  ) {
    this.residualNorm = known.residualNorm ?? norm(this.residual);
  }

  get residual(): Float64Array {
    this.known.residual ??= plusScaled(this.rhs, -1, this.system.operator.multiply([this.x])[0]);
    return this.known.residual;
  }

  /** Aᴴr, which is minus the gradient of ½‖r‖². So it points down, and is zero at a least-squares solution. */
  get gradient(): Float64Array {
    this.known.gradient ??= this.system.operator.multiplyAdjoint([this.residual])[0];
    return this.known.gradient;
  }

  /** The norm of the residual once every row is scaled to unit norm. */
  get unitRowResidualNorm(): number {
    this.unitRowNorm ??= norm(this.system.onUnitRows(this.residual));
    return this.unitRowNorm;
  }

  /** ‖b − Ax‖, without the damping's part. */
  get misfit(): number {
    return this.system.damping ? norm(this.system.onRowsOfA(this.residual)) : this.residualNorm;
  }
}
