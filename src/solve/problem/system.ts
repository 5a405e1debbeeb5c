import { countNonzero, inverses, maxAbs, spread, weightedBy } from '../../core/vector.ts';
import { augmentedOperator } from '../../operators/augmented.ts';
import type { Operator } from '../../operators/operator.ts';

/** Rows or columns are uneven if their norms differ by more than this. Scaling them then repays its trouble. */
export const UNEVEN = { rows: 100, columns: 32 };
/** Under this share of the longest column, damping is too small to keep rounding out of a null space. */
const BARELY_DAMPED = 1e-4;

/** The matrix of a least-squares problem: A, with any damping as rows under it. Right-hand sides share it. */
export class System {
  readonly operator: Operator;
  /** The diagonal of D, unless that is zero. */
  readonly damping?: Float64Array;
  /** No singular value of the operator is under this. */
  readonly leastDamping: number = 0;
  readonly isBarelyDamped: boolean = false;
  /** 1/norm for each row of the operator, and 0 for a zero row. */
  readonly rowWeights?: Float64Array;
  readonly nonzeroRows: number;
  readonly hasUnevenRows: boolean;
  readonly hasUnevenColumns: boolean;
  /** The relative change in each number that the error bounds allow for: a few roundings. */
  readonly rounding: number;
  /** The relative rounding error allowed for in the sums that make a residual. */
  readonly sumRounding: number;

  constructor(
    readonly A: Operator,
    damping?: Float64Array,
  ) {
    const most = damping ? maxAbs(damping) : 0;
    this.operator = damping && most > 0 ? augmentedOperator(A, damping) : A;
    if (damping && most > 0) {
      this.damping = damping;
      this.leastDamping = damping.reduce((least, value) => Math.min(least, value));
      this.isBarelyDamped = most === this.leastDamping && most < BARELY_DAMPED * maxAbs(A.columnNorms);
    }
    const { rowNorms, columnNorms } = this.operator;
    this.rowWeights = rowNorms && inverses(rowNorms);
    this.nonzeroRows = A.rowNorms ? countNonzero(A.rowNorms) : A.rows;
    this.hasUnevenRows = A.rowNorms !== undefined && spread(A.rowNorms) > UNEVEN.rows;
    this.hasUnevenColumns = spread(columnNorms) > UNEVEN.columns;
    this.rounding = 4 * A.epsilon;
    this.sumRounding = 64 * A.epsilon;
  }

  /** A vector over the rows, once every row is scaled to unit norm. */
  onUnitRows(vector: Float64Array): Float64Array {
    return this.rowWeights ? weightedBy(vector, this.rowWeights) : vector;
  }

  /** The part of a vector over the rows that belongs to A's own. */
  onRowsOfA(vector: Float64Array): Float64Array {
    return vector.subarray(0, this.A.rows * this.A.parts);
  }
}
