import { diagonal, identity, type LinearMap } from '../../../core/maps.ts';
import { inverses, spread } from '../../../core/vector.ts';
import type { Operator } from '../../../operators/operator.ts';
import { weightedOperator } from '../../../operators/weighted.ts';
import type { Equilibrated } from '../../accuracy/conditioning.ts';
import { type System, UNEVEN } from '../../problem/system.ts';

/** The matrix WAS, for diagonal W and S that make its rows or columns unit vectors. */
export interface Equilibration {
  readonly name: Equilibrated;
  /** WA, and the diagonal of W unless that is the identity. */
  readonly operator: Operator;
  readonly weights?: Float64Array;
  /** The diagonal of S, with 0 at zero columns. */
  readonly scales: Float64Array;
  /** S, or the identity. */
  readonly preconditioner: LinearMap;
  /** False if columns are scaled: of many solutions, LSQR then finds one that need not have the least norm. */
  readonly keepsLeastNorm: boolean;
}

/** Columns are scaled only if they may be, and are uneven. */
export function equilibrate(system: System, may: { rows?: boolean; columns?: boolean }): Equilibration {
  const weights = may.rows ? system.rowWeights : undefined;
  const operator = weights ? weightedOperator(system.operator, weights) : system.operator;
  const { columnNorms } = operator;
  if (may.columns && spread(columnNorms) > UNEVEN.columns) {
    const [name, scales] = [weights ? 'rows and columns' : 'columns', inverses(columnNorms)] as const;
    return { name, operator, weights, scales, preconditioner: diagonal(scales), keepsLeastNorm: false };
  }
  const [name, scales] = [weights ? 'rows' : 'none', columnNorms.map(Math.sign)] as const;
  return { name, operator, weights, scales, preconditioner: identity(scales.length), keepsLeastNorm: true };
}
