import { counted } from '../../core/errors.ts';
import { componentsOf } from '../../core/vector.ts';
import type { SolveManyResult, SolveResult } from '../../index.ts';
import { MINIMISER, STATUS_MEANINGS, warningsFor } from '../../io/results/status.ts';
import { describeInput } from '../input.ts';
import { describeBackend, fields, table } from '../terminal.ts';
import type { SolveInput } from './input.ts';

const SHOWN_ENTRIES = 8;
const SHOWN_COEFFICIENTS = 100;
const NAMED_IN_A_LINE = 3;
const SHOWN_OUTLIERS = 20;
const SHOWN_COLUMNS = 12;

function showX({ x }: SolveResult, { columnNames }: SolveInput): string {
  const [re, im] = componentsOf(x, 'x');
  const short = (value: number): string => `${Number(value.toPrecision(8))}`;
  const shown = columnNames ? SHOWN_COEFFICIENTS : SHOWN_ENTRIES;
  const entries = Array.from({ length: Math.min(re.length, shown) }, (_, j) => {
    const value = short(re[j]) + (im ? `+${short(im[j])}i`.replace('+-', '-') : '');
    return columnNames ? `${columnNames[j]} = ${value}` : value;
  });
  if (re.length > shown) entries.push('… (--out saves all)');
  return entries.join(columnNames && re.length > NAMED_IN_A_LINE ? '\n' : ', ');
}

function showOutliers({ outliers }: SolveResult, { places }: SolveInput): string {
  const numbers = outliers.slice(0, SHOWN_OUTLIERS).map((row) => (places?.[row] ?? row) + 1);
  const more = outliers.length > numbers.length ? ', … (--json prints all)' : '';
  return outliers.length > 0
    ? `${counted(outliers.length, 'row')} left out, counting from 1: ${numbers.join(', ')}${more}`
    : 'none';
}

function provenance({
  backend,
  seed,
  precision,
}: Pick<SolveResult, 'backend' | 'seed' | 'precision'>): Record<string, string> {
  return {
    ...(precision === 'f32' && { precision }),
    'back end': `${describeBackend(backend)}: ${backend.reason}`,
    seed: `${seed}`,
  };
}

/** These belong to A, so any right-hand side that measured them will do. */
function conditioning(
  results: readonly Pick<SolveResult, 'rank' | 'condition'>[],
  { A }: SolveInput,
): Record<string, string> {
  const { rank, condition } =
    results.find((each) => each.condition !== null) ??
    results.find((each) => each.rank !== null) ??
    results[0];
  return {
    rank: rank === null ? 'not measured' : `${rank} of ${A.cols}`,
    condition: condition?.toExponential(1) ?? 'not measured',
  };
}

/** `hasTerms` is whether there were damping, bounds or weights. */
export function summary(result: SolveResult, input: SolveInput, hasTerms: boolean): string {
  const { status, errorEstimate } = result;
  const stages = result.stages.map(
    ({ method, preconditioner, iterations, milliseconds, backend }) =>
      `${method}${preconditioner ? ` (${preconditioner})` : ''} ${iterations ? `${counted(iterations, 'step')} ` : ''}in ${milliseconds.toFixed(0)} ms on ${backend}`,
  );
  return fields({
    system: describeInput(input),
    status: `${status}: ${hasTerms && status === 'least-squares' ? MINIMISER : STATUS_MEANINGS[status]}`,
    residual: `${result.residualNorm.toExponential(6)} (${result.relativeResidual.toExponential(1)} of ‖b‖)`,
    x: showX(result, input),
    ...(result.stages[0]?.method === 'trimming' && { outliers: showOutliers(result, input) }),
    'error estimate': errorEstimate === null ? 'not known' : `${errorEstimate.toExponential(1)} of ‖x‖`,
    ...conditioning([result], input),
    stages: stages.join(', then ') || 'none',
    ...provenance(result),
  });
}

/** Where not all columns can be shown, those that have not converged come first. */
export function manySummary(result: SolveManyResult, input: SolveInput): string {
  const { columns } = result;
  const shown = [...columns.entries()]
    .sort(([, a], [, b]) => Number(a.converged) - Number(b.converged))
    .slice(0, SHOWN_COLUMNS)
    .sort(([i], [j]) => i - j);
  const head = fields({
    system: `${describeInput(input)}, with ${columns.length} right-hand sides`,
    converged: `${columns.filter(({ converged }) => converged).length} of ${columns.length}`,
    x: `${result.x.rows}×${result.x.cols} (--out saves it)`,
    ...conditioning(columns, input),
    ...provenance(result),
  });
  const rows = shown.map(([j, { status, residualNorm, errorEstimate, stages }]) => [
    `${j + 1}`,
    status,
    residualNorm.toExponential(6),
    errorEstimate?.toExponential(1) ?? 'not known',
    stages.map(({ method }) => method).join(', ') || 'none',
  ]);
  const rest =
    columns.length > shown.length ? `\n… and ${columns.length - shown.length} more (--json prints all)` : '';
  return `${head}\n\n${table([['column', 'status', 'residual', 'error estimate', 'stages'], ...rows])}${rest}`;
}

/** Each warning once, with the columns that it is about. */
export function manyWarnings({ columns, x, precision }: SolveManyResult): string[] {
  const places = new Map<string, number[]>();
  for (const [j, column] of columns.entries())
    for (const warning of warningsFor(column, x.rows, precision))
      if (!places.get(warning)?.push(j + 1)) places.set(warning, [j + 1]);
  return [...places].map(([warning, numbers]) => {
    const list = numbers.slice(0, SHOWN_COLUMNS).join(', ') + (numbers.length > SHOWN_COLUMNS ? ', …' : '');
    return numbers.length === columns.length ? warning : `for column ${list} of b: ${warning}`;
  });
}
