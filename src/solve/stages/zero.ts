import type { Objective } from '../objective.ts';
import type { Proposal } from '../proposal.ts';

/** With b = 0 only an exact answer meets a relative tolerance. So x is 0, but keeps x0 where A's column is zero. */
export function forZeroRhs(objective: Objective): Proposal {
  const { origin, regulariser, prepared } = objective;
  const x = regulariser.centre.map((value, j) => (prepared.held.columnNorms[j] === 0 ? value : 0));
  const mayHaveRivals = x.some((value, j) => value !== regulariser.centre[j]);
  return { point: objective.pointWith(x, origin.residual), nullPart: 0, error: 0, mayHaveRivals };
}
