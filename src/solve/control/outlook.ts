import type { Capability } from '../../operators/operator.ts';
import { isFactored } from '../accuracy/conditioning.ts';
import { type FactorChoice, factorsToTry } from '../stages/factored/choice.ts';
import { type KaczmarzOutlook, kaczmarzOutlook } from '../stages/kaczmarz/stage.ts';
import { mostLsqrSteps } from '../stages/lsqr/alone.ts';
import type { Run, Settings } from './run.ts';

/** What a run is for, which decides the stages that can serve it. */
export type Job = 'least squares' | 'bounded' | 'stopping at the noise' | 'steps alone';

/** All that the plan goes by. Work is in the units of backends/costs.ts, and for one right-hand side. */
export interface Outlook {
  readonly job: Job;
  readonly capabilities: readonly Capability[];
  readonly settings: Settings;
  readonly passWork: number;
  readonly kaczmarz: KaczmarzOutlook;
  /** The cheapest factor that is still to be tried. */
  readonly factor?: FactorChoice;
  /** The steps that LSQR may take alone: half the work of that factor. */
  readonly lsqrSteps: number;
  /** Whether a probe has measured A. */
  readonly isProbed: boolean;
  readonly hasUnevenRows: boolean;
  readonly owesEstimate: boolean;
  /** What the best answer so far is known to be: nothing, converged, of least norm too, or measured by a factor too. */
  readonly answer: 'none' | 'converged' | 'least norm' | 'factored';
}

function jobOf({ problem, settings }: Run): Job {
  if (settings.finish === 'none') return 'steps alone';
  if (problem.bounds) return 'bounded';
  return problem.goal.noise > 0 ? 'stopping at the noise' : 'least squares';
}

function answerOf({ verdict }: Run): Outlook['answer'] {
  if (!verdict) return 'none';
  if (!verdict.leastNorm) return 'converged';
  return isFactored(verdict.proposal.conditioning) ? 'factored' : 'least norm';
}

/** `spent` names the stages that have nothing more to offer this run. */
export function outlookOf(run: Run, spent: ReadonlySet<string>): Outlook {
  const { problem, measurements, settings } = run;
  const { operator, hasUnevenRows } = problem.system;
  // Under bounds each right-hand side frees other columns, so they cannot share a factor.
  const factors = factorsToTry(operator, measurements, problem.bounds ? 1 : settings.sharers);
  const factor = factors.find(({ kind }) => !spent.has(kind));
  const factorWork = factor?.work ?? Infinity;
  // With finish 'lsqr', no factor cuts it short before it has an answer.
  const lsqrWork = settings.finish === 'auto' || run.verdict ? factorWork / 2 : Infinity;
  return {
    job: jobOf(run),
    capabilities: (['kaczmarz', 'entries'] as const).filter((capability) => operator[capability]),
    settings,
    passWork: operator.passWork,
    kaczmarz: kaczmarzOutlook(problem, settings.sharers, factorWork),
    factor,
    lsqrSteps: Math.min(mostLsqrSteps(operator), lsqrWork / operator.passWork),
    isProbed: measurements.probes.none !== undefined,
    hasUnevenRows,
    owesEstimate: problem.goal.estimate === 'owed',
    answer: answerOf(run),
  };
}
