// WA, for a diagonal W.

import { columnNorms } from '../core/columns.ts';
import { divided, maxAbs, multiplied, weightedBy } from '../core/vector.ts';
import type { Operator } from './operator.ts';

/** It only multiplies. To keep the other capabilities, store a copy from `scaledRows`. */
export function weightedOperator(A: Operator, weights: Float64Array): Operator {
  const { rows, cols, parts, epsilon, passWork, describe, rowVector, entries } = A;
  return {
    rows,
    cols,
    parts,
    multiply: (xs) => A.multiply(xs).map((image) => weightedBy(image, weights)),
    multiplyAdjoint: (ys) => A.multiplyAdjoint(ys.map((y) => weightedBy(y, weights))),
    columnNorms: entries
      ? columnNorms(entries.write(), weights)
      : divided(A.columnNorms, 1 / maxAbs(weights)),
    epsilon,
    passWork,
    describe,
    rowVector: rowVector && ((y, more) => rowVector(y, more ? multiplied(weights, more) : weights)),
  };
}
