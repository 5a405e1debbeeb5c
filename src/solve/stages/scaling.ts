import { columnNorms } from '../../core/columns.ts';
import { inverses, spread } from '../../core/vector.ts';
import { diagonal, identity, type LinearMap } from '../../linalg/maps.ts';
import { type Prepared, UNEVEN } from '../prepared.ts';
import type { Stage } from '../result.ts';

/** The matrix WAD, for diagonal W and D that make its rows or columns unit vectors. */
export interface Scaling {
  readonly name: Stage['scaling'];
  /** The diagonal of W, unless that is the identity. */
  readonly weights?: Float64Array;
  /** The diagonal of D, with 0 at zero columns. */
  readonly scales: Float64Array;
  /** D, or the identity. */
  readonly preconditioner: LinearMap;
  /** The norms of the columns of WA. */
  readonly columnNorms: Float64Array;
  /** False if columns are scaled: of many solutions, LSQR then finds one that need not have the least norm. */
  readonly keepsLeastNorm: boolean;
}

/** Columns are scaled only if they may be, and are uneven. */
export function scalingOf(prepared: Prepared, may: { rows?: boolean; columns?: boolean }): Scaling {
  const weights = may.rows ? prepared.rowWeights : undefined;
  const norms = weights ? columnNorms(prepared.matrix, weights) : prepared.held.columnNorms;
  if (may.columns && spread(norms) > UNEVEN.columns) {
    const [name, scales] = [weights ? 'rows and columns' : 'columns', inverses(norms)] as const;
    return {
      name,
      weights,
      scales,
      preconditioner: diagonal(scales),
      columnNorms: norms,
      keepsLeastNorm: false,
    };
  }
  const [name, scales] = [weights ? 'rows' : 'none', norms.map(Math.sign)] as const;
  return {
    name,
    weights,
    scales,
    preconditioner: identity(norms.length),
    columnNorms: norms,
    keepsLeastNorm: true,
  };
}
