// Which stages to try, and in what order. Each is reached only if those before it were not enough.
import { widthOf } from '../core/matrix.ts';
import { factorCosts, NEGLIGIBLE, passCost } from './costs.ts';
import type { FactorKind } from './findings.ts';
import type { Prepared } from './prepared.ts';
import type { Proposals } from './proposal.ts';
import type { Run } from './run.ts';
import type { Budget } from './stages/correction.ts';
import { direct } from './stages/direct.ts';
import { kaczmarz } from './stages/kaczmarz.ts';
import { lsqr } from './stages/lsqr.ts';
import { preconditioned } from './stages/preconditioned.ts';
import { scalingOf } from './stages/scaling.ts';

/** A factor may take this much memory, or three times A. */
const MAX_FACTOR_BYTES = 2 ** 30;
/** LSQR with no factor seldom ends in fewer passes than this, with its probes and without. */
const USEFUL_PASSES = { measured: 15, otherwise: 60 };
/** With nothing to follow it, LSQR gets this many steps for each column. */
const STEPS_PER_COLUMN = 100;

/** The factors that fit, from the cheapest to the surest. One that may fail must be clearly cheaper than the next. */
function factorsToTry({ matrix, held, findings }: Prepared): { kind: FactorKind; cost: number }[] {
  const costs = factorCosts(matrix);
  const room = Math.min(held.algebra.room(), Math.max(MAX_FACTOR_BYTES, 3 * matrix.values.byteLength));
  const chosen: { kind: FactorKind; cost: number }[] = [];
  for (const kind of ['qr', 'sketch', 'cholesky'] as const) {
    const { cost, bytes } = costs[kind];
    const next = chosen[0]?.cost ?? Number.POSITIVE_INFINITY;
    const pays = kind === 'qr' || (matrix.rows >= matrix.cols && cost < 0.75 * next && next > NEGLIGIBLE / 4);
    if (findings.factors[kind]) chosen.unshift({ kind, cost: findings.neededFactor ? 0 : cost });
    else if (findings.factors[kind] !== null && bytes <= room && pays) chosen.unshift({ kind, cost });
  }
  return chosen;
}

async function* withoutFactor(run: Run, budget: Budget): Proposals {
  const { prepared } = run.objective;
  // Uneven rows ruin LSQR's rate, and scaling them is harmless if the system is consistent.
  if (prepared.hasUnevenRows && !run.leader?.leastNorm)
    yield* lsqr(run, scalingOf(prepared, { rows: true, columns: true }), { steps: budget.steps / 2 });
  if (!prepared.hasUnevenRows || !run.leader)
    yield* lsqr(run, scalingOf(prepared, { columns: true }), budget);
  // Any solution gives a consistent system with the same solutions, of which unscaled columns find the least.
  if (run.leader?.leastNorm === false)
    yield* lsqr(run, scalingOf(prepared, { rows: true }), budget, run.leader.proposal);
}

export async function* proposals(run: Run): Proposals {
  const { prepared, noiseSize, origin, start } = run.objective;
  const { matrix, engine, findings } = prepared;
  const allSteps = STEPS_PER_COLUMN * widthOf(matrix);
  if (origin.size === 0) return yield { point: origin, nullPart: 0, error: 0 };
  if (run.objective.fits(start)) yield { point: start, nullPart: 0 };
  if (run.finish === 'none') return yield* kaczmarz(run, { measures: false });
  // Stopping early regularises only if the large singular directions come first, as they do in plain LSQR from x0.
  if (noiseSize > 0) return yield* lsqr(run, scalingOf(prepared, {}), { steps: allSteps });

  const ways = [...factorsToTry(prepared), { kind: undefined, cost: Number.POSITIVE_INFINITY }];
  const isAuto = run.finish === 'auto';
  if (ways[0].cost > 0 || !isAuto || engine.info.name === 'webgpu')
    yield* kaczmarz(run, {
      allowance: Math.max(ways[0].cost, NEGLIGIBLE),
      measures: ways[0].cost > NEGLIGIBLE,
    });

  const budget = { steps: 0 };
  for (const { kind, cost } of ways) {
    // Before each factor, LSQR alone gets half of that factor's time, unless it has already had all that it could use.
    const steps = Math.min(allSteps, isAuto || run.leader ? cost / 2 / passCost(matrix) : allSteps);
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
    // After one sound factor, only the QR's bounds can be better, and only where the rows are to blame.
    if (findings.factors[kind] && run.leader?.leastNorm && !prepared.hasUnevenRows) return;
  }
}
