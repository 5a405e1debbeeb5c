import type { SolveResult } from '../index.ts';

/** For the command line and the page. */
export const STATUS_MEANINGS: Record<SolveResult['status'], string> = {
  solved: 'the residual is within the tolerance or the noise level',
  'least-squares': 'no x fits exactly, and none fits better than this one',
  stalled: 'not converged, and no longer improving',
  'max-iterations': 'not converged within the limit on steps',
  'max-time': 'not converged within the limit on time',
  aborted: 'not converged when it was stopped',
};
