// Independent trials, one after another, each through a whole chunk while its x is in the cache.
import { denseGap } from './dense';
import { projectFused } from './fused';
import { addPair, measurePair } from './pair';
import { drawRows, startStream } from './random';
import { addRow, residual } from './rows';
import { columns, complex, imaginary, rowCount, vectorBytes } from './system';

let single: bool = true;
let rowsPerStep: u32 = 0;
let recordEvery: u32 = 0;
let firstSeedWord: u32 = 0;
let secondSeedWord: u32 = 0;
/** A vector; 0 when the history is the residual. */
let solution: usize = 0;
/** An f64 for each row, for the residual. */
let weights: usize = 0;
let scratch: usize = 0;
/** Row indices by trial, step and draw; 0 when they are drawn here. */
let picks: usize = 0;
let iterates: usize = 0;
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

export function setTrialArrays(
  solutionAt: usize,
  weightsAt: usize,
  scratchAt: usize,
  picksAt: usize,
  iteratesAt: usize,
  errorsAt: usize,
): void {
  solution = solutionAt;
  weights = weightsAt;
  scratch = scratchAt;
  picks = picksAt;
  iterates = iteratesAt;
  errors = errorsAt;
}

function project<T>(rows: usize, x: usize): void {
  const r = load<u32>(rows);
  if (rowsPerStep === 1) {
    const re = residual<T>(r, x);
    addRow<T>(r, re, imaginary, x);
  } else {
    const s = load<u32>(rows, 4);
    measurePair<T>(r, s, x, scratch);
    addPair<T>(r, s, 1, 1, x);
  }
}

function takeSteps<T>(rows: usize, steps: u32, x: usize): void {
  if (rowsPerStep === 2 && !complex && !columns) projectFused<T>(rows, steps, x, 0);
  else for (let step: u32 = 0; step < steps; step++) project<T>(rows + ((step * rowsPerStep) << 2), x);
}

function measure<T>(x: usize): f64 {
  if (solution) return sqrt(denseGap<T>(1, x, 1, 0, solution));
  let sum: f64 = 0;
  for (let row: u32 = 0; row < rowCount; row++) {
    const re = residual<T>(row, x);
    const weight = load<f64>(weights + (row << 3));
    sum += weight * weight * (re * re + imaginary * imaginary);
  }
  return sqrt(sum);
}

function advanceTrial<T>(trial: u32, from: u32, to: u32, firstRecord: u32, records: u32): void {
  const x = iterates + (trial as usize) * vectorBytes;
  let step = from;
  for (let i: u32 = 0; i <= records; i++) {
    const pause = i < records ? min((firstRecord + i) * recordEvery, to) : to;
    while (step < pause) {
      const steps = min(pause - step, DRAWN_STEPS);
      if (!picks) drawRows(step, steps, rowsPerStep, drawn);
      takeSteps<T>(
        picks ? picks + (((trial * (to - from) + step - from) * rowsPerStep) << 2) : drawn,
        steps,
        x,
      );
      step += steps;
    }
    if (i < records) store<f64>(errors + ((trial * records + i) << 3), measure<T>(x));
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
