import type { Backend } from '../backend.ts';
import { holdMatrix } from './matrix.ts';
import { ReferenceTrials } from './trials.ts';

/** Plain float64 TypeScript: the oracle for the other back ends. */
export const referenceBackend: Backend = {
  openTrials: async (plan) => new ReferenceTrials(plan),
  hold: async (matrix) => holdMatrix(matrix),
};
