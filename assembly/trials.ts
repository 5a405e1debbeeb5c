// Independent trials, two at a time, each through a whole chunk while its x is in the cache.
import { averagedBy, endStretch, writeMean } from './averaging';
import { realGap } from './dense';
import { openTrial, takeRows } from './fresh';
import { FusedRun, projectFused, runAt } from './fused';
import { pair } from './moves';
import { drawRows, noiseIn, startStream } from './random';
import { Trials } from './records';
import { residual } from './rows';
import { all } from './rules/all';
import { greedy } from './rules/greedy';
import { quantilePair } from './rules/quantile-pair';
import { quantileRow } from './rules/quantile-row';
import { abs2, re } from './scalar';

/** As `RULES` in src/backends/trials.ts. */
enum Rule {
  All,
  Greedy,
  QuantileRow,
  QuantilePair,
}

/** src/backends/cpu/trial-system.ts knows these three. */
const TOGETHER: u32 = 2;
const DRAWN_STEPS: u32 = 64;
const DRAWN_ROWS: u32 = 512;
// Trials never share their memory with another thread, so this scratch is their own.
const drawn: usize = memory.data(TOGETHER * DRAWN_ROWS * 4);
const noises: usize = memory.data(TOGETHER * DRAWN_STEPS * 16);
const runs: usize = memory.data(TOGETHER * offsetof<FusedRun>());

function takeStep<T>(study: Trials, step: u32, rows: usize, x: usize): void {
  if (study.rule === Rule.All) all<T>(study, step, rows, x);
  else if (study.rule === Rule.Greedy) greedy<T>(study, step, rows, x);
  else if (study.rule === Rule.QuantileRow) quantileRow<T>(study, step, rows, x);
  else if (study.rule === Rule.QuantilePair) quantilePair<T>(study, step, rows, x);
  else unreachable();
  endStretch<T>(study, averagedBy(study, step + 1), x);
}

/** The fused loop makes no calls, so its noise is drawn beforehand. */
function drawNoise(study: Trials, trial: u32, run: FusedRun, steps: u32): void {
  startStream(study, trial);
  for (let i: u32 = 0; i < 2 * steps; i++)
    store<f64>(run.noise + (i << 3), re(noiseIn(study.system, load<u32>(run.picks + (i << 2)))));
}

/** For the first `count` of the runs, which are the trials from `trial` on. */
function takeSteps<T>(study: Trials, trial: u32, count: u32, first: u32, steps: u32): void {
  const system = study.system;
  const isLimited = study.rule === Rule.QuantilePair;
  const takesPairs = isLimited || (study.rule === Rule.All && study.rowsPerStep === 2);
  const fusedUntil =
    takesPairs && !system.complex && !system.columns ? min(study.switchAt, study.averageFrom) : 0;
  const fused = min(steps, fusedUntil - min(first, fusedUntil));
  for (let k: u32 = 0; system.noise && k < count; k++) drawNoise(study, trial + k, runAt(runs, k), fused);
  if (fused > 0)
    projectFused<T>(
      system,
      runs,
      count,
      fused,
      study.relaxation,
      study.gaps,
      0,
      pair,
      isLimited ? changetype<usize>(study) : 0,
      first,
    );
  for (let k: u32 = 0; k < count; k++) {
    const run = runAt(runs, k);
    startStream(study, trial + k);
    for (let i = fused; i < steps; i++)
      takeStep<T>(study, first + i, run.picks + ((i * study.rowsPerStep) << 2), run.x);
  }
}

function errorOf<T>(study: Trials, k: u32, part: u32, x: usize): f64 {
  const system = study.system;
  if (study.solution)
    return sqrt(realGap<T>(system, x, study.solution + (study.fresh ? k * system.vectorBytes : 0)));
  let sum: f64 = 0;
  for (
    let row = part * study.rowsPerPart, end = min(system.rowCount, row + study.rowsPerPart);
    row < end;
    row++
  ) {
    const weight = load<f64>(study.weights + (row << 3));
    sum += weight * weight * abs2(residual<T>(system, row, x));
  }
  return sqrt(sum);
}

/** For trial k of those in hand. */
function measure<T>(study: Trials, k: u32, step: u32, part: u32): f64 {
  const x = runAt(runs, k).x;
  if (step <= study.averageFrom) return errorOf<T>(study, k, part, x);
  const system = study.system;
  writeMean<T>(study, averagedBy(study, step), x, study.scratch);
  const error = errorOf<T>(study, k, part, study.scratch);
  memory.fill(study.scratch, 0, system.vectorBytes);
  return error;
}

function advance<T>(
  study: Trials,
  firstTrial: u32,
  trials: u32,
  from: u32,
  to: u32,
  firstRecord: u32,
  firstPart: u32,
  parts: u32,
): void {
  for (let trial: u32 = 0; trial < trials; trial += TOGETHER) {
    const count = min(TOGETHER, trials - trial);
    for (let k: u32 = 0; k < count; k++) {
      runAt(runs, k).x = study.states + (trial + k) * study.stateBytes;
      runAt(runs, k).noise = noises + k * DRAWN_STEPS * 16;
      startStream(study, firstTrial + trial + k);
      if (study.fresh) openTrial<T>(study, k);
    }
    for (let i: u32 = 0, step = from; i <= parts; i++) {
      const record = firstRecord + (firstPart + i) / study.partsPerRecord;
      const pause = i < parts ? min(record * study.recordEvery, to) : to;
      while (step < pause) {
        const steps = min(pause - step, study.drawnSteps);
        for (let k: u32 = 0; k < count; k++) {
          const own = drawn + k * DRAWN_ROWS * 4;
          const given = study.picks + ((((trial + k) * (to - from) + step - from) * study.rowsPerStep) << 2);
          const picks = study.picks ? given : own;
          startStream(study, firstTrial + trial + k);
          if (!study.picks) drawRows(study, step, steps, own);
          if (study.fresh) takeRows<T>(study, k, picks, steps * study.rowsPerStep, own);
          runAt(runs, k).picks = study.fresh ? own : picks;
        }
        takeSteps<T>(study, firstTrial + trial, count, step, steps);
        step += steps;
      }
      for (let k: u32 = 0; i < parts && k < count; k++) {
        startStream(study, firstTrial + trial + k);
        store<f64>(
          study.errors + (((trial + k) * parts + i) << 3),
          measure<T>(study, k, step, (firstPart + i) % study.partsPerRecord),
        );
      }
    }
  }
}

/** The arguments are those of a `Chunk` in src/backends/trials.ts. */
export function advanceTrials(
  study: Trials,
  firstTrial: u32,
  trials: u32,
  from: u32,
  to: u32,
  firstRecord: u32,
  firstPart: u32,
  parts: u32,
): void {
  if (study.single) advance<f32>(study, firstTrial, trials, from, to, firstRecord, firstPart, parts);
  else advance<f64>(study, firstTrial, trials, from, to, firstRecord, firstPart, parts);
}
