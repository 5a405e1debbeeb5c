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
import { refineOnDevice } from '../stages/lsqr/refinement.ts';
import { offerStart } from '../stages/start.ts';
import { type Mode, type Outlook, outlookOf } from './outlook.ts';
import type { Run } from './run.ts';

/** A stage proposes points through `run.offer`. If it runs out of steps, a later row may start it again with more. */
type StageRunner =
  | { perRun(run: Run, outlook: Outlook): Promise<'out of steps' | undefined> | Promise<void> }
  | { batched(runs: readonly Run[], outlook: Outlook): Promise<void> };

export type PlanRow = StageRunner & {
  /** Rows of one name are one stage: once that has finished, the others are skipped. A factor's row has its kind. */
  readonly name: string;
  readonly serves: readonly Mode[];
  readonly needs?: Capability;
  when(outlook: Outlook): boolean;
};

/** LSQR with no factor seldom ends in fewer passes than this. It needs fewer if a probe has already measured A. */
const USEFUL_PASSES = { probed: 15, otherwise: 60 };

const always = (): boolean => true;

function kaczmarzMayPay({ settings, kaczmarz }: Outlook): boolean {
  return settings.asksForKaczmarz || kaczmarz.leastWork < kaczmarz.allowance;
}

function isCheapToShare(kind: FactorKind): PlanRow['when'] {
  return ({ settings, factor, passWork }) =>
    settings.rhsCount > 1 &&
    settings.finish === 'auto' &&
    factor?.kind === kind &&
    factor.work <= Math.max(NEGLIGIBLE, USEFUL_PASSES.probed * passWork);
}

/** A factor can lower the estimate of a least-norm answer. That is worth its work only where an estimate is owed. */
function factorMayHelp({ answer, factor, requiresEstimate, hasUnevenRows }: Outlook): boolean {
  // After one sound factor, only a QR could tighten the bound, and only if the rows differ greatly in norm.
  if (answer === 'checked by a factor') return hasUnevenRows;
  return answer !== 'least norm' || requiresEstimate || factor?.work === 0;
}

/** Whether this factor is next, and would take so many passes that LSQR may end first. */
function lsqrGoesBefore(kind: FactorKind): PlanRow['when'] {
  return ({ answer, factor, settings, lsqrSteps, knowsLeastSingularValue }) => {
    if (factor?.kind !== kind || answer === 'checked by a factor') return false;
    if (settings.finish === 'lsqr' && answer === 'none') return true;
    return (
      factor.work > NEGLIGIBLE && lsqrSteps >= USEFUL_PASSES[knowsLeastSingularValue ? 'probed' : 'otherwise']
    );
  };
}

/** Its passes are cheap, so it goes before any factor that takes a noticeable time. */
function deviceLsqrMayPay({ suitsFloat32, factor, settings }: Outlook): boolean {
  return suitsFloat32 && (settings.finish === 'lsqr' || !factor || factor.work > NEGLIGIBLE);
}

function noFactorIsLeft({ factor, answer }: Outlook): boolean {
  return !factor && answer !== 'checked by a factor';
}

function isNextFactor(kind: FactorKind): PlanRow['when'] {
  return (outlook) => outlook.factor?.kind === kind && factorMayHelp(outlook);
}

const PLAIN = ['least squares'] as const;

// It is marked as pure, so that a page which never solves gets no stage in its bundle.
// biome-ignore format: one stage to a line
export const PLAN = /* @__PURE__ */ ((): readonly PlanRow[] => [
  { name: '2srk',            serves: [...PLAIN, 'bounded', 'kaczmarz only'], needs: 'kaczmarz', when: kaczmarzMayPay, batched: kaczmarz },
  { name: 'plain lsqr',      serves: ['discrepancy'],         when: always,                     perRun: plainLsqr },
  { name: 'active set',      serves: ['bounded'],             when: always,                     perRun: activeSet(followPlan) },
  { name: 'shared cholesky', serves: PLAIN, needs: 'entries', when: isCheapToShare('cholesky'), batched: (runs) => sharedFactor(runs, 'cholesky') },
  { name: 'shared qr',       serves: PLAIN, needs: 'entries', when: isCheapToShare('qr'),       batched: (runs) => sharedFactor(runs, 'qr') },
  { name: 'device lsqr',     serves: PLAIN, needs: 'openLsqr', when: deviceLsqrMayPay,          perRun: refineOnDevice },
  { name: 'lsqr',            serves: PLAIN,                   when: lsqrGoesBefore('cholesky'), perRun: lsqrAlone },
  { name: 'cholesky',        serves: PLAIN, needs: 'entries', when: isNextFactor('cholesky'),   perRun: (run) => preconditioned(run, 'cholesky') },
  { name: 'lsqr',            serves: PLAIN,                   when: lsqrGoesBefore('sketch'),   perRun: lsqrAlone },
  { name: 'sketch',          serves: PLAIN, needs: 'entries', when: isNextFactor('sketch'),     perRun: (run) => preconditioned(run, 'sketch') },
  { name: 'lsqr',            serves: PLAIN,                   when: lsqrGoesBefore('qr'),       perRun: lsqrAlone },
  { name: 'qr',              serves: PLAIN, needs: 'entries', when: isNextFactor('qr'),         perRun: direct },
  { name: 'lsqr',            serves: PLAIN,                   when: noFactorIsLeft,             perRun: lsqrAlone },
])();

export function isWorthTrying({ serves, needs, when }: PlanRow, outlook: Outlook): boolean {
  return serves.includes(outlook.mode) && (!needs || outlook.capabilities.includes(needs)) && when(outlook);
}

/** Takes runs on one system down the plan. */
export async function followPlan(runs: readonly Run[]): Promise<void> {
  const finished = new Map(runs.map((run) => [run, new Set<string>()]));
  for (const run of runs) offerStart(run);
  for (const [place, row] of PLAN.entries()) {
    const isAhead = (kind: FactorKind): boolean => PLAN.some(({ name }, i) => i >= place && name === kind);
    /** The outlook of a run that is to try this stage. */
    const outlookFor = (run: Run): Outlook | undefined => {
      const outlook = run.isOver || finished.get(run)?.has(row.name) ? undefined : outlookOf(run, isAhead);
      return outlook && isWorthTrying(row, outlook) ? outlook : undefined;
    };
    for (const group of 'batched' in row ? [runs] : runs.map((run) => [run])) {
      const outlooks = group.map(outlookFor);
      const [open, outlook] = [group.filter((_, i) => outlooks[i]), outlooks.find(Boolean)];
      if (!outlook) continue;
      const outcome = await ('perRun' in row ? row.perRun(open[0], outlook) : row.batched(open, outlook));
      for (const run of open) {
        run.log.pause();
        if (outcome !== 'out of steps') finished.get(run)?.add(row.name);
      }
    }
  }
}
