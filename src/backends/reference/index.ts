import type { Backend } from '../backend.ts';
import type { EngineOptions } from '../engine.ts';
import { holdMatrix } from './matrix.ts';
import { ReferenceTrials } from './trials.ts';

/** Plain float64 TypeScript: the oracle for the other back ends. */
export function referenceBackend({ pairs }: EngineOptions = {}): Backend {
  return {
    openTrials: async (plan) => new ReferenceTrials(plan),
    hold: async (matrix) => holdMatrix(matrix, pairs),
  };
}
