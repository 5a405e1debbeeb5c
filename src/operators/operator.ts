// What A can be. Every operator multiplies by A and Aᴴ. `kaczmarz`, `openLsqr` and `entries` are capabilities that a
// stage may need. The other optional members only help.

import type { Algebra } from '../backends/algebra.ts';
import type { HeldMatrix, ResidentVector, Sweep } from '../backends/backend.ts';
import type { EngineInfo } from '../backends/engine.ts';
import type { Kaczmarz } from '../backends/kaczmarz.ts';
import type { LinearMap } from '../core/maps.ts';
import { type Shape, type StoredMatrix, widthOf } from '../core/matrix.ts';
import type { Pause } from '../core/pacing.ts';
import { addScaled, norm, scale } from '../core/vector.ts';

export interface Operator extends Shape {
  /** A times each vector. */
  multiply(xs: readonly Float64Array[]): Float64Array[];
  /** Aᴴ times each vector. */
  multiplyAdjoint(ys: readonly Float64Array[]): Float64Array[];
  /** The norm of each column or an estimate of it, once for each float of x. */
  readonly columnNorms: Float64Array;
  /** A product's rounding error is about this share of the terms that add up to it. */
  readonly epsilon: number;
  /** Of one product with A and one with Aᴴ, in the units of backends/costs.ts. */
  readonly passWork: number;
  /** What works out the products. */
  describe(): EngineInfo;

  /** Both products in one reading of the rows. Good until the next product. */
  readonly residentVector?: HeldMatrix['residentVector'];
  /** The norm of each row. For a subset of the columns it is a bound: the norm of the whole row. */
  readonly rowNorms?: Float64Array;
  readonly kaczmarz?: RowSteps;
  /** LSQR on a device, for A without the rows of any damping. It runs where `kaczmarz` of that A does. */
  readonly openLsqr?: HeldMatrix['openLsqr'];
  readonly entries?: Entries;
}

/** With fewer vectors, a pass for each is as fast as one for all. */
export const MIN_SHARING = 3;

export const CAPABILITIES = ['kaczmarz', 'openLsqr', 'entries'] as const;
export type Capability = (typeof CAPABILITIES)[number];

export interface RowSteps extends Kaczmarz {
  readonly pairWork: number;
}

/** Column j of AᴴA, down to the diagonal. Do not write to it. */
export type Gram = (j: number) => Float64Array;

/** What it takes to factor A. */
export interface Entries {
  readonly algebra: Algebra;
  /** The matrix that all this is read from. */
  readonly source: StoredMatrix;
  /** A itself, which may take a copy. */
  materialize(): StoredMatrix;
  gram(pause: Pause): Promise<Gram>;
  /** The work to form AᴴA, or 0 once that is kept. */
  gramWork(): number;
  /** The sketch of WA, for the diagonal W: see core/sketch.ts. It may take memory of the algebra's. */
  sketch(sectionRows: number, weights?: Float64Array): StoredMatrix;
}

/** y as a vector over the rows of A, by separate products where A has no better way. */
export function residentVectorOf(A: Operator, start: Float64Array): ResidentVector {
  if (A.residentVector) return A.residentVector(start);
  const y = start.slice();
  return {
    sweep(x, keep = 1): Sweep {
      if (x) {
        scale(y, keep);
        addScaled(y, 1, A.multiply([x])[0]);
      }
      return { size: norm(y), adjoint: A.multiplyAdjoint([y])[0] };
    },

    read: () => y.slice(),
  };
}

export function mapOf(A: Operator): LinearMap {
  const [rows, cols] = [A.rows * A.parts, widthOf(A)];
  return { rows, cols, times: (x) => A.multiply([x])[0], transposeTimes: (y) => A.multiplyAdjoint([y])[0] };
}
