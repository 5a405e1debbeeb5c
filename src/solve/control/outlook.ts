import { CAPABILITIES, type Capability } from '../../operators/operator.ts';
import { type FactorKind, isFactored } from '../accuracy/conditioning.ts';
import { type FactorChoice, factorsToTry } from '../stages/factored/choice.ts';
import { type KaczmarzOutlook, kaczmarzOutlook } from '../stages/kaczmarz/stage.ts';
import { mostLsqrSteps } from '../stages/lsqr/alone.ts';
import { suitsFloat32 } from '../stages/lsqr/refinement.ts';
import type { Run, Settings } from './run.ts';

/** What a run is for, which decides the stages that can serve it. `'discrepancy'` stops at `noiseLevel`. */
export type Mode = 'least squares' | 'bounded' | 'discrepancy' | 'kaczmarz only';

/** All that the plan goes by. Work is in the units of backends/costs.ts, and for one right-hand side. */
export interface Outlook {
  readonly mode: Mode;
  readonly capabilities: readonly Capability[];
  readonly settings: Settings;
  readonly passWork: number;
  readonly kaczmarz: KaczmarzOutlook;
  /** The cheapest factor that is still to be tried. */
  readonly factor?: FactorChoice;
  /** The steps that LSQR may take alone: half the work of that factor. */
  readonly lsqrSteps: number;
  /** From a probe, or from the damping. */
  readonly knowsLeastSingularValue: boolean;
  readonly hasUnevenRows: boolean;
  /** Whether nothing is known that would keep float32 from resolving the system. */
  readonly suitsFloat32: boolean;
  readonly requiresEstimate: boolean;
  /** What the best answer so far is known to be: nothing, converged, of least norm too, or measured by a factor too. */
  readonly answer: 'none' | 'converged' | 'least norm' | 'checked by a factor';
}

function modeOf({ problem, settings }: Run): Mode {
  if (settings.finish === 'none') return 'kaczmarz only';
  if (problem.bounds) return 'bounded';
  return problem.goal.noise > 0 ? 'discrepancy' : 'least squares';
}

function answerOf({ verdict }: Run): Outlook['answer'] {
  if (!verdict) return 'none';
  if (!verdict.leastNorm) return 'converged';
  return isFactored(verdict.proposal.conditioning) ? 'checked by a factor' : 'least norm';
}

/** `isAhead` says whether the plan has yet to come to a factor. */
export function outlookOf(run: Run, isAhead: (kind: FactorKind) => boolean): Outlook {
  const { problem, measurements, settings } = run;
  const { operator, hasUnevenRows } = problem.system;
  // Under bounds each right-hand side frees other columns, so they cannot share a factor.
  const factors = factorsToTry(operator, measurements, problem.bounds ? 1 : settings.rhsCount);
  const factor = factors.find(({ kind }) => isAhead(kind));
  const factorWork = factor?.work ?? Infinity;
  // With finish 'lsqr', no factor cuts it short before it has an answer.
  const lsqrWork = settings.finish === 'auto' || run.verdict ? factorWork / 2 : Infinity;
  return {
    mode: modeOf(run),
    capabilities: CAPABILITIES.filter((capability) => operator[capability]),
    settings,
    passWork: operator.passWork,
    kaczmarz: kaczmarzOutlook(problem, settings.rhsCount, factorWork),
    factor,
    lsqrSteps: Math.min(mostLsqrSteps(operator), lsqrWork / operator.passWork),
    knowsLeastSingularValue: measurements.probes.none !== undefined,
    hasUnevenRows,
    suitsFloat32: suitsFloat32(problem.system),
    requiresEstimate: problem.goal.estimate === 'required',
    answer: answerOf(run),
  };
}
