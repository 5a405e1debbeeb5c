// Which stages to try, and in what order. A run goes down the table until one of its proposals is good enough.

import { NEGLIGIBLE } from '../../backends/costs.ts';
import type { Capability } from '../../operators/operator.ts';
import type { FactorKind } from '../accuracy/conditioning.ts';
import { activeSet } from '../stages/bounded/active-set.ts';
import { direct } from '../stages/factored/direct.ts';
import { preconditioned } from '../stages/factored/preconditioned.ts';
import { sharedFactor } from '../stages/factored/shared.ts';
import { kaczmarz } from '../stages/kaczmarz/stage.ts';
import { lsqrAlone, plainLsqr } from '../stages/lsqr/alone.ts';
import { offerStart } from '../stages/start.ts';
import { type Job, type Outlook, outlookOf } from './outlook.ts';
import type { Run } from './run.ts';

/** A stage proposes points through `run.offer`. It gives `'paused'` if it could go on with more steps. */
type Stage =
  | { alone(run: Run, outlook: Outlook): Promise<'paused' | undefined> | Promise<void> }
  | { together(runs: readonly Run[], outlook: Outlook): Promise<void> };

export type Entry = Stage & {
  readonly name: string;
  readonly serves: readonly Job[];
  readonly needs?: Capability;
  when(outlook: Outlook): boolean;
};

/** LSQR with no factor seldom ends in fewer passes than this. It needs fewer if a probe has already measured A. */
const USEFUL_PASSES = { probed: 15, otherwise: 60 };

const always = (): boolean => true;

function kaczmarzMayPay({ settings, kaczmarz }: Outlook): boolean {
  return settings.asksForKaczmarz || kaczmarz.leastWork < kaczmarz.allowance;
}

function isCheapToShare(kind: FactorKind): Entry['when'] {
  return ({ settings, factor, passWork }) =>
    settings.sharers > 1 &&
    settings.finish === 'auto' &&
    factor?.kind === kind &&
    factor.work <= Math.max(NEGLIGIBLE, USEFUL_PASSES.probed * passWork);
}

/** A factor can lower the estimate of a least-norm answer. That is worth its work only where an estimate is owed. */
function factorMayHelp({ answer, factor, owesEstimate, hasUnevenRows }: Outlook): boolean {
  // After one sound factor, only a QR could tighten the bound, and only if the rows differ greatly in norm.
  if (answer === 'factored') return hasUnevenRows;
  return answer !== 'least norm' || owesEstimate || factor?.work === 0;
}

/** LSQR goes before each factor that would take many passes, and is the last resort where none is left. */
function isDear(kind: FactorKind | undefined): Entry['when'] {
  return ({ answer, factor, settings, lsqrSteps, isProbed }) => {
    if (factor?.kind !== kind || answer === 'factored') return false;
    if (!factor || (settings.finish === 'lsqr' && answer === 'none')) return true;
    return factor.work > NEGLIGIBLE && lsqrSteps >= USEFUL_PASSES[isProbed ? 'probed' : 'otherwise'];
  };
}

function isNext(kind: FactorKind): Entry['when'] {
  return (outlook) => outlook.factor?.kind === kind && factorMayHelp(outlook);
}

const lsqr = (run: Run, { lsqrSteps }: Outlook): Promise<'paused' | undefined> => lsqrAlone(run, lsqrSteps);
const LEAST_SQUARES = ['least squares'] as const;

// biome-ignore format: one stage to a line
export const PLAN: readonly Entry[] = [
  { name: '2srk', serves: ['least squares', 'bounded', 'steps alone'], needs: 'kaczmarz', when: kaczmarzMayPay, together: (runs, outlook) => kaczmarz(runs, outlook.kaczmarz.allowance) },
  { name: 'plain lsqr', serves: ['stopping at the noise'], when: always, alone: plainLsqr },
  { name: 'active set', serves: ['bounded'], when: always, alone: (run, outlook) => activeSet(run, outlook, followPlan) },
  { name: 'shared cholesky', serves: LEAST_SQUARES, needs: 'entries', when: isCheapToShare('cholesky'), together: (runs) => sharedFactor(runs, 'cholesky') },
  { name: 'shared qr', serves: LEAST_SQUARES, needs: 'entries', when: isCheapToShare('qr'), together: (runs) => sharedFactor(runs, 'qr') },
  { name: 'lsqr', serves: LEAST_SQUARES, when: isDear('cholesky'), alone: lsqr },
  { name: 'cholesky', serves: LEAST_SQUARES, needs: 'entries', when: isNext('cholesky'), alone: (run) => preconditioned(run, 'cholesky') },
  { name: 'lsqr', serves: LEAST_SQUARES, when: isDear('sketch'), alone: lsqr },
  { name: 'sketch', serves: LEAST_SQUARES, needs: 'entries', when: isNext('sketch'), alone: (run) => preconditioned(run, 'sketch') },
  { name: 'lsqr', serves: LEAST_SQUARES, when: isDear('qr'), alone: lsqr },
  { name: 'qr', serves: LEAST_SQUARES, needs: 'entries', when: isNext('qr'), alone: direct },
  { name: 'lsqr', serves: LEAST_SQUARES, when: isDear(undefined), alone: lsqr },
];

export function isWorthTrying({ serves, needs, when }: Entry, outlook: Outlook): boolean {
  return serves.includes(outlook.job) && (!needs || outlook.capabilities.includes(needs)) && when(outlook);
}

/** Takes runs on one system down the plan. */
export async function followPlan(runs: readonly Run[]): Promise<void> {
  const spent = new Map(runs.map((run) => [run, new Set<string>()]));
  for (const run of runs) offerStart(run);
  for (const entry of PLAN) {
    /** The outlook of a run that is to try this stage. */
    const outlookFor = (run: Run): Outlook | undefined => {
      const names = spent.get(run) as Set<string>;
      const outlook = run.isOver || names.has(entry.name) ? undefined : outlookOf(run, names);
      return outlook && isWorthTrying(entry, outlook) ? outlook : undefined;
    };
    const groups = 'together' in entry ? [runs] : runs.map((run) => [run]);
    for (const group of groups) {
      const outlooks = group.map(outlookFor);
      const [open, outlook] = [group.filter((_, i) => outlooks[i]), outlooks.find(Boolean)];
      if (!outlook) continue;
      const outcome = await ('alone' in entry
        ? entry.alone(open[0], outlook)
        : entry.together(open, outlook));
      for (const run of open) {
        run.log.pause();
        if (outcome !== 'paused') spent.get(run)?.add(entry.name);
      }
    }
  }
}
