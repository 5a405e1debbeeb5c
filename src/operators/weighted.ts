// WA, for a diagonal W.

import { columnNorms } from '../core/columns.ts';
import { sampledRowNorms, transpose } from '../core/maps.ts';
import { multiplied, weightedBy } from '../core/vector.ts';
import { mapOf, type Operator } from './operator.ts';

/** It has no capabilities, and keeps A's column norms, which are bounds if no weight is over 1. */
export function weightedProducts(A: Operator, weights: Float64Array): Operator {
  const { residentVector, rowNorms } = A;
  return {
    ...A,
    multiply: (xs) => A.multiply(xs).map((image) => weightedBy(image, weights)),
    multiplyAdjoint: (ys) => A.multiplyAdjoint(ys.map((y) => weightedBy(y, weights))),
    residentVector:
      residentVector && ((y, more) => residentVector(y, more ? multiplied(weights, more) : weights)),
    rowNorms: rowNorms && multiplied(rowNorms, weights),
    kaczmarz: undefined,
    openLsqr: undefined,
    entries: undefined,
  };
}

/** The same with its own column norms. To keep the capabilities, store a copy from `scaledRows`. */
export function weightedOperator(A: Operator, weights: Float64Array): Operator {
  const weighted = weightedProducts(A, weights);
  const norms = A.entries
    ? columnNorms(A.entries.materialize(), weights)
    : sampledRowNorms(transpose(mapOf(weighted)), A.parts);
  return { ...weighted, columnNorms: norms };
}
