import { counted } from '../../core/errors.ts';
import type { SolveResult } from '../../index.ts';

/** For the command line and the page. */
export const STATUS_MEANINGS: Record<SolveResult['status'], string> = {
  solved: 'the residual is within the tolerance or the noise level',
  'least-squares': 'no x fits exactly, and none fits better than this one',
  ambiguous: 'x fits the rows that were kept, but they may be the wrong rows',
  stalled: 'not converged, and no longer improving',
  'max-iterations': 'not converged within the limit on steps',
  'max-time': 'not converged within the limit on time',
  aborted: 'not converged when it was stopped',
};

export const MINIMISER = 'this x minimises the damped, bounded or weighted residual';

/** What the reader of a result should be told before trusting x. `cols` is the number of columns of A. */
export function warningsFor(
  {
    status,
    converged,
    leastNorm,
    errorEstimate,
    rank,
    outliers,
    warnings: own,
  }: Omit<SolveResult, 'x' | 'history' | 'seed' | 'precision' | 'backend'>,
  cols: number,
  precision: SolveResult['precision'] = 'f64',
): string[] {
  const warnings = [...own];
  if (rank !== null && rank < cols) {
    const choice = leastNorm ? ' This is the one nearest the start, by default the smallest.' : '';
    warnings.push(
      `${outliers.length > 0 ? 'Without the rows left out, ' : ''}A has rank ${rank}, but ${counted(cols, 'column')}: to working precision, some depend on the others, ` +
        `so many x fit equally well.${choice}`,
    );
  }
  if (converged && !leastNorm)
    warnings.push('If many x fit equally well, this may not be the one of least norm.');
  if (converged && errorEstimate !== null && errorEstimate > 1e-3) {
    const digits = Math.floor(-Math.log10(errorEstimate));
    const trusted = digits > 0 ? `Only ${counted(digits, 'digit')}` : 'No digit';
    warnings.push(
      `${trusted} of x can be trusted: A is nearly singular, its rows differ hugely in size, or the tolerance is loose.`,
    );
  }
  const isUnsure = status === 'stalled' || (converged && (errorEstimate ?? 1) > 1e-2);
  if (precision === 'f32' && isUnsure) warnings.push("Float32 cannot vouch for this x: try 'precision' f64.");
  return warnings;
}
