import type { Backend } from '../backend.ts';
import { referenceOperator } from './operator.ts';
import { ReferenceSolve } from './solve.ts';
import { ReferenceTrials } from './trials.ts';

/** Plain float64 TypeScript: the oracle for the other back ends. */
export const referenceBackend: Backend = {
  openTrials: async (plan) => new ReferenceTrials(plan),
  openOperator: async (matrix) => referenceOperator(matrix),
  openSolve: async (rows, pairs = 1) => new ReferenceSolve(rows, pairs),
};
