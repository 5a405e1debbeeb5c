// Independent trials, two at a time, each through a whole chunk while its x is in the cache.
import { averagedBy, endStretch, writeMean } from './averaging';
import { addBlock, measureBlock } from './block';
import { denseGap } from './dense';
import { FusedRun, projectFused, runAt } from './fused';
import { addPair, measurePair, PairStep } from './pair';
import { drawRows, noiseIn, startStream } from './random';
import { Trials } from './records';
import { addRow, residual } from './rows';
import { abs2, re, real, scaled } from './scalar';

const TOGETHER: u32 = 2;
const DRAWN_STEPS: u32 = 64;
const DRAWN_BYTES: u32 = DRAWN_STEPS * 32;
// Trials never share their memory with another thread, so this scratch is their own.
const drawn: usize = memory.data(TOGETHER * DRAWN_BYTES);
const noises: usize = memory.data(TOGETHER * DRAWN_STEPS * 16);
const runs: usize = memory.data(TOGETHER * offsetof<FusedRun>());
const pair: PairStep = changetype<PairStep>(memory.data(offsetof<PairStep>()));

function takeStep<T>(study: Trials, step: u32, rows: usize, x: usize): void {
  const system = study.system;
  const count = study.rowsPerStep;
  const relaxation = study.relaxation;
  const lag = x + system.vectorBytes;
  const lagWeight = relaxation * f64(averagedBy(study, step) & (study.stretch - 1));
  if (count === 1 || step >= study.switchAt) {
    for (let i: u32 = 0; i < count; i++) {
      const row = load<u32>(rows + (i << 2));
      const multiple = residual<T>(system, row, x);
      addRow<T>(system, row, scaled(multiple, relaxation), x);
      if (lagWeight > 0) addRow<T>(system, row, scaled(multiple, lagWeight), lag);
    }
  } else if (count === 2) {
    const r = load<u32>(rows);
    const s = load<u32>(rows, 4);
    measurePair<T>(system, r, s, x, study.scratch, pair);
    addPair<T>(system, r, s, pair, relaxation, relaxation, x);
    if (lagWeight > 0) addPair<T>(system, r, s, pair, lagWeight, lagWeight, lag);
  } else {
    measureBlock<T>(system, rows, count, x, study.scratch);
    addBlock<T>(system, rows, count, relaxation, x);
    if (lagWeight > 0) addBlock<T>(system, rows, count, lagWeight, lag);
  }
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
  const fusedUntil =
    study.rowsPerStep === 2 && !system.complex && !system.columns
      ? min(study.switchAt, study.averageFrom)
      : 0;
  const fused = min(steps, fusedUntil - min(first, fusedUntil));
  for (let k: u32 = 0; system.noise && k < count; k++) drawNoise(study, trial + k, runAt(runs, k), fused);
  if (fused > 0) projectFused<T>(system, runs, count, fused, study.relaxation, study.gaps, 0, pair);
  for (let k: u32 = 0; k < count; k++) {
    const run = runAt(runs, k);
    startStream(study, trial + k);
    for (let i = fused; i < steps; i++)
      takeStep<T>(study, first + i, run.picks + ((i * study.rowsPerStep) << 2), run.x);
  }
}

function errorOf<T>(study: Trials, part: u32, x: usize): f64 {
  const system = study.system;
  if (study.solution) return sqrt(denseGap<T>(system, 1, x, real(1), study.solution));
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

function measure<T>(study: Trials, step: u32, part: u32, x: usize): f64 {
  if (step <= study.averageFrom) return errorOf<T>(study, part, x);
  const system = study.system;
  writeMean<T>(study, averagedBy(study, step), x, study.scratch);
  const error = errorOf<T>(study, part, study.scratch);
  memory.fill(study.scratch, 0, system.vectorBytes);
  return error;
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
  const system = study.system;
  const stateBytes = (study.averageFrom < u32.MAX_VALUE ? 3 : 1) * system.vectorBytes;
  for (let trial: u32 = 0; trial < trials; trial += TOGETHER) {
    const count = min(TOGETHER, trials - trial);
    for (let k: u32 = 0; k < count; k++) {
      runAt(runs, k).x = study.states + (trial + k) * stateBytes;
      runAt(runs, k).noise = noises + k * DRAWN_STEPS * 16;
    }
    for (let i: u32 = 0, step = from; i <= parts; i++) {
      const record = firstRecord + (firstPart + i) / study.partsPerRecord;
      const pause = i < parts ? min(record * study.recordEvery, to) : to;
      while (step < pause) {
        const steps = min(pause - step, DRAWN_STEPS);
        for (let k: u32 = 0; k < count; k++) {
          const given = study.picks + ((((trial + k) * (to - from) + step - from) * study.rowsPerStep) << 2);
          runAt(runs, k).picks = study.picks ? given : drawn + k * DRAWN_BYTES;
          startStream(study, firstTrial + trial + k);
          if (!study.picks) drawRows(study, step, steps, runAt(runs, k).picks);
        }
        if (study.single) takeSteps<f32>(study, firstTrial + trial, count, step, steps);
        else takeSteps<f64>(study, firstTrial + trial, count, step, steps);
        step += steps;
      }
      for (let k: u32 = 0; i < parts && k < count; k++) {
        const part = (firstPart + i) % study.partsPerRecord;
        const x = runAt(runs, k).x;
        startStream(study, firstTrial + trial + k);
        const error = study.single ? measure<f32>(study, step, part, x) : measure<f64>(study, step, part, x);
        store<f64>(study.errors + (((trial + k) * parts + i) << 3), error);
      }
    }
  }
}
