// 2SRK in float32. Windows are sent well ahead, so that slow readbacks do not hold it up. How many is decided from the
// windows seen so far, and all that are sent count. So timing changes no result.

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
import { windowPieces } from '../control/windows.ts';
import { leastOnUnitRows } from '../stages/kaczmarz/probe.ts';
import { readsEachWindow } from '../stages/lsqr/on-device.ts';
import { ROUNDING, roundingAt } from './certify.ts';
import type { ResidentRun, ResidentSettings } from './run.ts';

/** Windows to send before any has come back, and to see before giving up. With no stage to follow, it waits longer. */
const FIRST_WINDOWS = 3;
const ALONE = { least: 64, most: 4096 };
/** Later it sends up to this many for each that it has seen. The primal form is the likelier to stall. */
const LEAD = { primal: 1, dual: 3 };
/** LSQR would seldom take more passes than these. The primal form is tried if they hold enough windows to arrive. */
const PRIMAL = { passes: 10, leastWindows: 8 };
/** The dual form takes some ten passes, times 1 + (‖row‖/d)². Small systems have too few pairs in a step. */
const DUAL = { passes: 200, mostRowOverDamping: 2, leastRows: 512 };
/** The probe's residual at which it should have vanished, with a margin for the directions that the rows see least. */
const PROBE_MARGIN = 30;
/** z is renewed after the windows whose number is a power of this. */
const RENEWAL = 4;

class Windows {
  /** The steps that have been taken, and those that are to be. */
  at = 0;
  leastSeparation = 2;
  private until = 0;
  private readonly pacer: Pacer;
  /** For each window and iterate, the logarithm of the factor by which its level had yet to fall. */
  private logs: number[][] = [];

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
      { ...schedule, isCut: () => budget.limit() !== undefined, until: () => this.until },
      (stretch) => ({ ...stretch, renewsZ: isDual && renewsAt(stretch.to) }),
    );
    [this.until, this.logs] = [this.at + (start ? FIRST_WINDOWS : 1) * windowSteps, []];
    let [iterates, isOpen]: [Float64Array[] | undefined, boolean] = [undefined, true];
    for await (const { steps, report, state } of new Pipeline(stepper).run(start, pieces)) {
      await run.spend(steps.to - steps.from, 2 * pairs * (steps.to - steps.from));
      [this.at, iterates] = [steps.to, state];
      this.leastSeparation = Math.min(this.leastSeparation, report.leastSeparation ?? 2);
      if (steps.to % windowSteps !== 0) continue;
      const levels = report.squares.map((sum) => Math.sqrt(sum / (2 * pairs * windowSteps)));
      this.logs.push(levels.map((level, i) => Math.log(level / aims[i])));
      isOpen &&= this.sendMore(isDual ? LEAD.dual : LEAD.primal);
      const inRows = levels[0] * Math.sqrt(problem.structure.rows);
      const misfit = isDual ? inRows : (inRows * problem.origin.misfit) / problem.origin.unitRowMisfit;
      const x = (): Float64Array => clipped(state?.[0] ?? problem.start, problem.bounds);
      log.report(misfit, x, 1 - this.logs[this.logs.length - 1][0] / this.logs[0][0]);
    }
    return { iterates: iterates ?? (await stepper.read()), hasArrived: this.windowsLeft() === 0 };
  }

  /** At the recent rate, for the slowest iterate. */
  private windowsLeft(): number {
    const { logs } = this;
    const span = Math.max(1, logs.length >> 2);
    const lefts = logs.at(-1)?.map((last, i) => {
      const fall = ((logs[logs.length - 1 - span]?.[i] ?? last) - last) / span;
      return last <= 0 ? 0 : fall > 0 ? Math.ceil(last / fall) : Infinity;
    });
    return Math.max(...(lefts ?? [Infinity]));
  }

  /** Gives false once no more are wanted. */
  private sendMore(lead: number): boolean {
    const { logs, windowSteps, run } = this;
    const [seen, left] = [logs.length, this.windowsLeft()];
    if (left === 0 || !(logs[seen - 1][0] < Infinity)) return false;
    const isAlone = run.settings.finish === 'none';
    const isHopeless = this.at / windowSteps + left > (isAlone ? ALONE.most : this.mostWindows);
    if (
      isHopeless &&
      seen >= (isAlone ? ALONE.least : FIRST_WINDOWS) &&
      !(isAlone && run.budget.countsPasses)
    )
      return false;
    const ahead = isHopeless && !isAlone ? 1 : Math.min(left, lead * seen);
    this.until = Math.max(this.until, this.at + ahead * windowSteps);
    return true;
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
    DUAL.passes,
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
