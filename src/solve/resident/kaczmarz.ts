// 2SRK in float32, in both forms.

import { NEGLIGIBLE, pairWork } from '../../backends/costs.ts';
import { type KaczmarzJob, maxSteps } from '../../backends/kaczmarz.ts';
import type { ResidentStart, ResidentStepper } from '../../backends/resident.ts';
import { Pipeline } from '../../backends/stepper.ts';
import { type Bounds, clipped } from '../../core/bounds.ts';
import { mostRank } from '../../core/matrix.ts';
import { Pacer } from '../../core/pacing.ts';
import { randomStream } from '../../core/random.ts';
import { windowPairs } from '../../core/trend.ts';
import { norm } from '../../core/vector.ts';
import { VANISHED } from '../accuracy/conditioning.ts';
import { Horizon } from '../control/horizon.ts';
import { windowPieces } from '../control/windows.ts';
import { leastOnUnitRows } from '../stages/kaczmarz/probe.ts';
import { readsEachWindow } from '../stages/lsqr/on-device.ts';
import { ROUNDING, roundingAt } from './certify.ts';
import type { ResidentRun, ResidentSettings } from './run.ts';

const FIRST_WINDOWS = 3;
/** With no stage to follow, it waits longer. */
const ALONE = { least: 64, most: 4096 };
/** The primal form is the likelier to stall, and so looks less far ahead. */
const LEAD = { primal: 1, dual: 3 };
/** LSQR would seldom take more passes than these. The primal form is tried if they hold enough windows to arrive. */
const PRIMAL = { passes: 10, leastWindows: 8 };
const DUAL = {
  /** A window is one pass. */
  mostWindows: 200,
  /** It takes some ten passes, times 1 + (‖row‖/d)². */
  mostRowOverDamping: 2,
  /** Smaller systems have too few pairs in a step. */
  leastRows: 512,
};
/** The probe's residual at which it should have vanished, with a margin for the directions that the rows see least. */
const PROBE_MARGIN = 30;
/** z is renewed after the windows whose number is a power of this. */
const RENEWAL = 4;

class Windows {
  /** The steps that have been taken. */
  at = 0;
  leastSeparation = 2;
  private readonly pacer: Pacer;

  constructor(
    private readonly run: ResidentRun,
    private readonly stepper: ResidentStepper,
    private readonly windowSteps: number,
    private readonly mostWindows: number,
  ) {
    this.pacer = new Pacer(
      Math.min(256, (3 * NEGLIGIBLE) / (stepper.pairs * pairWork(run.problem.structure))),
    );
  }

  /** Goes on until each iterate's level is at its aim, or will not get there in time. Gives the iterates. */
  async take(
    start: ResidentStart | undefined,
    aims: number[],
    isDual: boolean,
  ): Promise<{ iterates: Float64Array[]; hasArrived: boolean }> {
    const { run, stepper, windowSteps, pacer } = this;
    const [{ problem, budget, log }, { pairs }] = [run, stepper];
    const saves = readsEachWindow(problem.structure, log.isWatched);
    const limits = run.settings.finish === 'none' ? ALONE : { least: FIRST_WINDOWS, most: this.mostWindows };
    const horizon = new Horizon({
      ...{ ...limits, first: start ? FIRST_WINDOWS : 1, lead: isDual ? LEAD.dual : LEAD.primal },
      // A caller who counts the passes of 2SRK alone gets them all.
      ...(limits === ALONE && budget.countsPasses && { least: Infinity }),
    });
    const schedule = {
      from: this.at,
      to: this.at + budget.stepsLeft,
      windowSteps,
      pacer,
      mostInPiece: maxSteps(pairs),
      saves,
    };
    const renewsAt = (step: number): boolean =>
      step > windowSteps && Number.isInteger(Math.log2(step / windowSteps) / Math.log2(RENEWAL));
    const pieces = windowPieces(
      {
        ...schedule,
        isCut: () => budget.limit() !== undefined,
        until: () => schedule.from + horizon.until * windowSteps,
      },
      (stretch) => ({ ...stretch, renewsZ: isDual && renewsAt(stretch.to) }),
    );
    let iterates: Float64Array[] | undefined;
    for await (const { steps, report, state } of new Pipeline(stepper).run(start, pieces)) {
      await run.spend(steps.to - steps.from, 2 * pairs * (steps.to - steps.from));
      [this.at, iterates] = [steps.to, state];
      this.leastSeparation = Math.min(this.leastSeparation, report.leastSeparation ?? 2);
      if (steps.to % windowSteps !== 0) continue;
      const levels = report.squares.map((sum) => Math.sqrt(sum / (2 * pairs * windowSteps)));
      horizon.add(levels, aims);
      const inRows = levels[0] * Math.sqrt(problem.structure.rows);
      const misfit = isDual ? inRows : (inRows * problem.origin.misfit) / problem.origin.unitRowMisfit;
      const x = (): Float64Array => clipped(state?.[0] ?? problem.start, problem.bounds);
      log.report(misfit, x, horizon.fractionOf(0));
    }
    return { iterates: iterates ?? (await stepper.read()), hasArrived: horizon.hasArrived };
  }
}

/** The steps that a solve of this problem would open first. */
export function kaczmarzJob(
  { damping, bounds }: { damping?: number; bounds?: Bounds },
  probes: boolean,
  { seed, sampling }: Pick<ResidentSettings, 'seed' | 'sampling'>,
): KaczmarzJob {
  const dual = damping || bounds ? { damping: damping ?? 0, bounds } : undefined;
  return {
    iterates: probes && !dual ? 2 : 1,
    seed,
    dual,
    sampling: sampling ?? (dual ? 'without-replacement' : 'uniform'),
  };
}

async function primalSteps(run: ResidentRun): Promise<Float64Array | undefined> {
  const { matrix, problem, spectrum, settings } = run;
  const { structure, origin, tolerance, start } = problem;
  const { rows, cols } = structure;
  const windowSteps = Math.max(4, Math.ceil((4 * windowPairs(mostRank(structure))) / matrix.pairs));
  const mostWindows = (PRIMAL.passes * rows) / (2 * matrix.pairs * windowSteps);
  if (mostWindows < PRIMAL.leastWindows && !settings.asksForKaczmarz) return undefined;
  const probes = spectrum.least === 0 && rows >= cols;
  const stepper = await matrix.openSteps(kaczmarzJob({}, probes, settings));
  run.begin('2srk', 2 * stepper.pairs);
  const windows = new Windows(run, stepper, windowSteps, Math.max(PRIMAL.leastWindows, mostWindows));
  const starts = probes ? [start, start.map(randomStream(settings.seed).normal)] : [start];
  const aims = [
    (Math.max(tolerance, 8 * ROUNDING) * origin.unitRowMisfit) / Math.sqrt(rows),
    VANISHED / PROBE_MARGIN / Math.sqrt(start.length),
  ];
  const { iterates, hasArrived } = await windows.take({ ...problem, starts }, aims, false);
  const [x, probe] = iterates;
  if (probe && norm(probe) <= VANISHED)
    spectrum.least =
      problem.shortestRow * leastOnUnitRows(rows, windows.at * stepper.pairs, windows.leastSeparation);
  // LSQR's first pass would only repeat the check.
  if (hasArrived || run.isOver || settings.finish === 'none') run.offer(await run.check(x), false);
  return x;
}

async function dualSteps(run: ResidentRun): Promise<Float64Array | undefined> {
  const { matrix, problem, spectrum, settings } = run;
  const { structure, leastDamping: damping, bounds, frobenius, origin, tolerance, x0 } = problem;
  const { rows } = structure;
  const mayWin = rows >= DUAL.leastRows && frobenius / Math.sqrt(rows) <= DUAL.mostRowOverDamping * damping;
  const isAsked = settings.finish === 'none' || (settings.asksForKaczmarz && damping > 0);
  if (damping !== problem.mostDamping || !(mayWin || isAsked)) return undefined;
  const job = kaczmarzJob({ damping, bounds }, false, settings);
  const stepper = await matrix.openSteps(job);
  run.begin('2srk', 2 * stepper.pairs);
  const windows = new Windows(
    run,
    stepper,
    Math.ceil(Math.max(rows / 2, windowPairs(0)) / stepper.pairs),
    DUAL.mostWindows,
  );
  // A guess at ‖x‖ until there is one: between the least that could fit b, and that of a random x which does.
  let [point, size] = [run.start, (origin.misfit / frobenius) * x0.length ** 0.25];
  for (
    let start: ResidentStart | undefined = { ...problem, starts: [x0], dual: job.dual };
    ;
    start = undefined
  ) {
    const gap = Math.max(tolerance * size * damping, roundingAt(problem, spectrum, point).residual);
    const { iterates, hasArrived } = await windows.take(start, [gap / Math.sqrt(rows)], true);
    const before = point.dual?.gap ?? Infinity;
    point = await run.check(clipped(iterates[0], bounds), iterates[0]);
    run.offer(point, true);
    if (run.isOver || run.verdict.converged || !hasArrived || !((point.dual?.gap as number) < before / 2))
      return point.x;
    size = Math.min(size / 2, norm(point.x));
  }
}

/** Gives where it got to, unless it was not worth trying. */
export async function residentKaczmarz(run: ResidentRun): Promise<Float64Array | undefined> {
  if (run.isOver || (run.problem.noise > 0 && run.settings.finish !== 'none')) return undefined;
  return run.problem.endsOnError ? dualSteps(run) : primalSteps(run);
}
