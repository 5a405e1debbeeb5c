// Independent trials, one after another, each through a whole chunk while its x is in the cache.
import { addBlock, measureBlock } from './block';
import { addScaled, denseGap } from './dense';
import { projectFused } from './fused';
import { addPair, measurePair } from './pair';
import { drawRows, startStream } from './random';
import { addRow, residual } from './rows';
import { columns, complex, imaginary, rowCount, vectorBytes } from './system';

let single: bool = true;
let rowsPerStep: u32 = 0;
let recordEvery: u32 = 0;
let relaxation: f64 = 1;
let switchAt: u32 = 0;
let averageFrom: u32 = 0;
let firstSeedWord: u32 = 0;
let secondSeedWord: u32 = 0;
/** A vector; 0 when the history is the residual. */
let solution: usize = 0;
/** An f64 for each row, for the residual. */
let weights: usize = 0;
let scratch: usize = 0;
/** Row indices by trial, step and draw; 0 when they are drawn here. */
let picks: usize = 0;
let states: usize = 0;
let errors: usize = 0;
const DRAWN_STEPS: u32 = 64;
const drawn: usize = memory.data(DRAWN_STEPS * 32);

export function setTrials(isSingle: bool, rows: u32, every: u32, firstWord: u32, secondWord: u32): void {
  single = isSingle;
  rowsPerStep = rows;
  recordEvery = every;
  firstSeedWord = firstWord;
  secondSeedWord = secondWord;
}

/** A step of 2^32 − 1 never comes. */
export function setMethod(factor: f64, switchStep: u32, averageStep: u32): void {
  relaxation = factor;
  switchAt = switchStep;
  averageFrom = averageStep;
}

export function setTrialArrays(
  solutionAt: usize,
  weightsAt: usize,
  scratchAt: usize,
  picksAt: usize,
  statesAt: usize,
  errorsAt: usize,
): void {
  solution = solutionAt;
  weights = weightsAt;
  scratch = scratchAt;
  picks = picksAt;
  states = statesAt;
  errors = errorsAt;
}

function averagedBefore(step: u32): f64 {
  return (step - min(step, averageFrom)) as f64;
}

/** The lag follows x in memory: see `averageFrom` in src/backends/backend.ts. */
function takeStep<T>(step: u32, rows: usize, x: usize): void {
  const lag = x + vectorBytes;
  const lagWeight = relaxation * averagedBefore(step);
  if (rowsPerStep === 1 || step >= switchAt) {
    for (let i: u32 = 0; i < rowsPerStep; i++) {
      const row = load<u32>(rows + (i << 2));
      const re = residual<T>(row, x);
      const im = imaginary;
      addRow<T>(row, relaxation * re, relaxation * im, x);
      if (lagWeight > 0) addRow<T>(row, lagWeight * re, lagWeight * im, lag);
    }
  } else if (rowsPerStep === 2) {
    const r = load<u32>(rows);
    const s = load<u32>(rows, 4);
    measurePair<T>(r, s, x, scratch);
    addPair<T>(r, s, relaxation, relaxation, x);
    if (lagWeight > 0) addPair<T>(r, s, lagWeight, lagWeight, lag);
  } else {
    measureBlock<T>(rows, rowsPerStep, x, scratch);
    addBlock<T>(rows, rowsPerStep, relaxation, x);
    if (lagWeight > 0) addBlock<T>(rows, rowsPerStep, lagWeight, lag);
  }
}

function takeSteps<T>(first: u32, steps: u32, rows: usize, x: usize): void {
  const fusedUntil = rowsPerStep === 2 && !complex && !columns ? min(switchAt, averageFrom) : 0;
  const fused = min(steps, fusedUntil - min(first, fusedUntil));
  if (fused > 0) projectFused<T>(rows, fused, relaxation, x, 0);
  for (let i = fused; i < steps; i++) takeStep<T>(first + i, rows + ((i * rowsPerStep) << 2), x);
}

function errorOf<T>(x: usize): f64 {
  if (solution) return sqrt(denseGap<T>(1, x, 1, 0, solution));
  let sum: f64 = 0;
  for (let row: u32 = 0; row < rowCount; row++) {
    const re = residual<T>(row, x);
    const weight = load<f64>(weights + (row << 3));
    sum += weight * weight * (re * re + imaginary * imaginary);
  }
  return sqrt(sum);
}

function measure<T>(step: u32, x: usize): f64 {
  if (step <= averageFrom) return errorOf<T>(x);
  memory.copy(scratch, x, vectorBytes);
  addScaled<T>(scratch, -1 / averagedBefore(step), x + vectorBytes);
  const error = errorOf<T>(scratch);
  memory.fill(scratch, 0, vectorBytes);
  return error;
}

function advanceTrial<T>(trial: u32, from: u32, to: u32, firstRecord: u32, records: u32): void {
  const x = states + ((averageFrom < u32.MAX_VALUE ? 2 * trial : trial) as usize) * vectorBytes;
  let step = from;
  for (let i: u32 = 0; i <= records; i++) {
    const pause = i < records ? min((firstRecord + i) * recordEvery, to) : to;
    while (step < pause) {
      const steps = min(pause - step, DRAWN_STEPS);
      if (!picks) drawRows(step, steps, rowsPerStep, drawn);
      const rows = picks ? picks + (((trial * (to - from) + step - from) * rowsPerStep) << 2) : drawn;
      takeSteps<T>(step, steps, rows, x);
      step += steps;
    }
    if (i < records) store<f64>(errors + ((trial * records + i) << 3), measure<T>(step, x));
  }
}

export function advanceTrials(
  firstTrial: u32,
  trials: u32,
  from: u32,
  to: u32,
  firstRecord: u32,
  records: u32,
): void {
  for (let trial: u32 = 0; trial < trials; trial++) {
    startStream(firstSeedWord, secondSeedWord, firstTrial + trial);
    if (single) advanceTrial<f32>(trial, from, to, firstRecord, records);
    else advanceTrial<f64>(trial, from, to, firstRecord, records);
  }
}
