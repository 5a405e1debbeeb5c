// Which stages to try, and in what order. Each is reached only if those before it were not enough.
import { widthOf } from '../core/matrix.ts';
import { type FactorChoice, factorsToTry, NEGLIGIBLE, pairCost, passCost } from './costs.ts';
import { storedOf } from './prepared.ts';
import type { Proposals } from './proposal.ts';
import type { Run } from './run.ts';
import { activeSet } from './stages/active-set.ts';
import type { Budget } from './stages/correction.ts';
import { direct } from './stages/direct.ts';
import { dual } from './stages/dual.ts';
import { damped } from './stages/face.ts';
import { kaczmarz } from './stages/kaczmarz.ts';
import { lsqr } from './stages/lsqr.ts';
import { preconditioned } from './stages/preconditioned.ts';
import { projected } from './stages/projected.ts';
import { scalingOf } from './stages/scaling.ts';
import { sharedFactor } from './stages/shared-factor.ts';
import { forZeroRhs } from './stages/zero.ts';
import { keptView, viewOf } from './view.ts';

/** LSQR with no factor seldom ends in fewer passes than this. It needs fewer if a probe has already measured A. */
const USEFUL_PASSES = { measured: 15, otherwise: 60 };
/** With nothing to follow it, LSQR gets this many steps for each column. */
const STEPS_PER_COLUMN = 100;
/** Damped 2SRK seldom ends in fewer passes than this. */
const DUAL_PASSES = 12;
/**
 * The factor by which 2SRK is favoured over LSQR and factoring. With damping its error bound costs nothing, bounds do
 * not slow it, and several right-hand sides share each row that it loads.
 */
const DUAL_ADVANTAGE = { damping: 2, bounds: 3, columns: 3 };
/** Under bounds, about this many factors are built: one for each face (see stages/face.ts) that is tried. */
const FACES = 6;

const NO_FACTOR = { kind: undefined, cost: Number.POSITIVE_INFINITY };

/** Whether 2SRK goes first even where it cannot win. */
function insistsOnRows({ finish, objective }: Run): boolean {
  return finish !== 'auto' || objective.prepared.engine.info.name === 'webgpu';
}

/** The time that 2SRK may take before the next stage is the better way. With none, it goes on while it gains. */
function allowanceFor({ finish, account }: Run, cost: number): number | undefined {
  return finish === 'none' || account.countsPasses ? undefined : Math.max(cost, NEGLIGIBLE);
}

/** The cheapest factor of the damped matrix. Under bounds, right-hand sides cannot share it. */
function dampedFactor({ objective: { prepared, regulariser }, sharers }: Run): Pick<FactorChoice, 'cost'> {
  const { damping, bounds } = regulariser;
  const view = (bounds ? viewOf : keptView)(prepared, damping);
  return factorsToTry(view, bounds ? 1 : sharers)[0] ?? NO_FACTOR;
}

/** The stages that take a batch of right-hand sides at once. Each run then goes on alone, if it must. */
export async function advanceTogether(runs: readonly Run[]): Promise<void> {
  const [first] = runs;
  const { prepared, regulariser, endsOnError } = first.objective;
  const sharing = runs.length > 1 ? DUAL_ADVANTAGE.columns : 1;
  if (endsOnError) {
    const cost = dampedFactor(first).cost * (regulariser.bounds ? FACES : 1);
    const advantage = sharing * DUAL_ADVANTAGE[regulariser.bounds ? 'bounds' : 'damping'];
    const least = (DUAL_PASSES * prepared.matrix.rows * pairCost(prepared.matrix)) / 2;
    const canWin = regulariser.damping > 0 && cost > 0 && least < Math.max(advantage * cost, NEGLIGIBLE);
    if (canWin || insistsOnRows(first)) await dual(runs, advantage, allowanceFor(first, advantage * cost));
    return;
  }
  if (first.sharers === 1 || first.account.call.options.noiseLevel) return;
  const factors = factorsToTry(prepared, first.sharers);
  const worthwhile = Math.max(NEGLIGIBLE, USEFUL_PASSES.measured * passCost(prepared.matrix));
  const { cost } = factors[0] ?? NO_FACTOR;
  const open = runs.filter(({ objective }) => objective.origin.size > 0);
  if (cost > worthwhile || insistsOnRows(first))
    await dual(open, sharing, allowanceFor(first, sharing * cost));
  for (const { kind, cost } of first.finish === 'auto' ? factors : [])
    if (kind !== 'sketch' && cost <= worthwhile) await sharedFactor(open, kind);
}

async function* withoutFactor(run: Run, budget: Budget): Proposals {
  const { prepared } = run.objective;
  // Uneven rows ruin LSQR's rate, and scaling them is harmless if the system is consistent. A view seldom is.
  const scalesRows = prepared.hasUnevenRows && !prepared.view;
  if (scalesRows && !run.leader?.leastNorm)
    yield* lsqr(run, scalingOf(prepared, { rows: true, columns: true }), { steps: budget.steps / 2 });
  if (!scalesRows || !run.leader) yield* lsqr(run, scalingOf(prepared, { columns: true }), budget);
  // Scaled columns found a solution x₁, but perhaps not the one of least norm. Ax = Ax₁ is consistent and has the same
  // solutions, so solving it with unscaled columns finds that one.
  if (run.leader?.leastNorm === false && !prepared.view)
    yield* lsqr(run, scalingOf(prepared, { rows: true }), budget, run.leader.proposal);
}

async function* leastSquares(run: Run): Proposals {
  const { prepared, noiseSize, origin, start } = run.objective;
  const { matrix, findings } = prepared;
  const allSteps = STEPS_PER_COLUMN * widthOf(matrix);
  const mayDrawRows = !prepared.view && !run.latest;
  if (origin.size === 0) return yield forZeroRhs(run.objective);
  if (run.objective.fits(start)) yield { point: start, nullPart: 0 };
  if (run.finish === 'none') return yield* mayDrawRows ? kaczmarz(run, { measures: false }) : [];
  // Stopping early regularises only if the large singular directions come first, as they do in plain LSQR from x0.
  if (noiseSize > 0) return yield* lsqr(run, scalingOf(prepared, {}), { steps: allSteps });

  const ways = [...factorsToTry(prepared, run.sharers), NO_FACTOR];
  const isAuto = run.finish === 'auto';
  if (mayDrawRows && (ways[0].cost > 0 || insistsOnRows(run)))
    yield* kaczmarz(run, { allowance: allowanceFor(run, ways[0].cost), measures: ways[0].cost > NEGLIGIBLE });

  const budget = { steps: 0 };
  for (const { kind, cost } of ways) {
    // Before each factor, LSQR alone gets half of that factor's time, unless it has already had all that it could use.
    const steps = Math.min(
      allSteps,
      isAuto || run.leader ? cost / 2 / passCost(storedOf(prepared)) : allSteps,
    );
    const isUseful =
      steps >= USEFUL_PASSES[findings.probes.none ? 'measured' : 'otherwise'] && cost > NEGLIGIBLE;
    if (budget.steps <= 0 && (isUseful || (!isAuto && !run.leader))) {
      budget.steps = steps;
      yield* withoutFactor(run, budget);
    }
    const isSpared =
      run.leader?.leastNorm && !run.objective.owesEstimate && !(kind && findings.factors[kind]);
    if (!kind || isSpared || run.limit()) return;
    if (kind !== 'qr' || !isAuto) yield* preconditioned(run, kind);
    if (kind === 'qr') return yield* direct(run, isAuto);
    // After one sound factor, only a QR could tighten the error bound, and only if the rows differ greatly in norm.
    if (findings.factors[kind] && run.leader?.leastNorm && !prepared.hasUnevenRows) return;
  }
}

/** The stages that take one right-hand side. Damping and bounds come down to least squares on views of A. */
export async function* proposals(run: Run): Proposals {
  const { prepared, regulariser, endsOnError } = run.objective;
  if (!endsOnError) return yield* leastSquares(run);
  if (run.finish === 'none' || run.limit()) return;
  if (!regulariser.bounds) return yield* damped(run, leastSquares);
  // Where exact solves are dear, cheap ones first find most of the bounds that hold.
  const { cost } = run.account.countsPasses ? NO_FACTOR : dampedFactor(run);
  const steps = Math.min(STEPS_PER_COLUMN * prepared.matrix.cols, (2 * cost) / passCost(prepared.matrix));
  const enough = 2 * USEFUL_PASSES.otherwise;
  if (run.finish === 'lsqr' || (steps > enough && cost > NEGLIGIBLE))
    yield* projected(run, { steps: Math.max(steps, enough) }, regulariser.bounds);
  yield* activeSet(run, leastSquares, regulariser.bounds);
}
