// Results as curves over the rows used, which is how methods are compared. Needs no plotting library.
import type { Analysis, SolveResult, TrialResult } from '../index.ts';

/** A line, with a band if `min` and `max` are given. */
export interface Curve {
  readonly label: string;
  readonly x: readonly number[];
  readonly mean: ArrayLike<number>;
  readonly min?: ArrayLike<number>;
  readonly max?: ArrayLike<number>;
  /** A prediction, which may leave the frame. */
  readonly dashed?: boolean;
  /** Drawn in the colour of the text, so that it shows on top of any other. */
  readonly isLeading?: boolean;
  /** Which of the colours it has. By default, its place among the curves decides. */
  readonly color?: number;
}

export type History = Pick<TrialResult, 'steps' | 'rowsPerIteration' | 'mean' | 'min' | 'max'>;

/** `unit` divides the errors. */
export function trialCurve(
  label: string,
  { steps, rowsPerIteration, mean, min, max }: History,
  unit = 1,
): Curve {
  const [middle, low, high] = [mean, min, max].map((values) => values.map((value) => value / unit));
  return { label, x: steps.map((step) => step * rowsPerIteration), mean: middle, min: low, max: high };
}

/** A curve for 2SRK, and one for what followed it. A step of LSQR or QR uses all `rows` rows. */
export function solveCurves({ history, stages, rowsPerIteration }: SolveResult, rows: number): Curve[] {
  const turn = stages[0]?.method === '2srk' ? stages[0].iterations : 0;
  const curve = (label: string, entries: SolveResult['history']): Curve => ({
    label,
    x: entries.map(
      ({ iteration }) => Math.min(iteration, turn) * rowsPerIteration + Math.max(0, iteration - turn) * rows,
    ),
    mean: entries.map(({ residualNorm }) => residualNorm),
  });
  const early = history.filter(({ iteration }) => iteration <= turn);
  const late = history.slice(early.length - 1);
  const finishers = new Set(
    stages.map(({ method }) => method.toUpperCase()).filter((name) => name !== '2SRK'),
  );
  if (finishers.size === 0) return [curve('2SRK', history)];
  return [...(turn > 0 ? [curve('2SRK', early)] : []), curve([...finishers].join(', then '), late)];
}

/** The relative root mean square error that 2SRK is expected to have. */
export function forecastCurve({ forecast: { steps, errors } }: Analysis): Curve {
  return { label: 'Forecast', x: steps.map((step) => 2 * step), mean: errors, dashed: true, isLeading: true };
}

/** The bounds on the relative root mean square error of 2SRK, at `steps`. */
export function boundCurves({ rates, remark2, sampling }: Analysis, steps: number[]): Curve[] {
  const remark = remark2?.belowSharp ? 'Remark 2 (under ρ: no bound)' : 'Remark 2';
  const others =
    sampling === 'norm'
      ? { 'Remark 4': rates.remark4 }
      : { 'Theorem 1.1': rates.theorem, [remark]: rates.remark2 };
  return Object.entries({ 'Sharp bound': rates.sharp, ...others }).flatMap(([label, rate]) =>
    typeof rate === 'number'
      ? { label, x: steps.map((k) => 2 * k), mean: steps.map((k) => rate ** (k / 2)), dashed: true }
      : [],
  );
}
