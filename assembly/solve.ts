// Block-parallel steps in f64, as src/backends/reference/solve.ts explains them.

import { addScaled, floatDot } from './dense';
import { FusedRun, projectFused, runAt, touchRows } from './fused';
import { addPair, measurePair, PairStep } from './pair';
import { System } from './records';

// An iterate is five vectors in a row: x, the directions u and v, the last step, and scratch. After them come
// a PairStep, a FusedRun, and three f64 each for the directions' squares and products with the error.
function direction(system: System, x: usize, i: u32): usize {
  return x + ((i + 1) as usize) * system.vectorBytes;
}

function pairOf(system: System, x: usize): PairStep {
  return changetype<PairStep>(direction(system, x, 4));
}

function runOf(system: System, x: usize): usize {
  return direction(system, x, 4) + offsetof<PairStep>();
}

function squareOf(system: System, x: usize, i: u32): usize {
  return runOf(system, x) + offsetof<FusedRun>() + (i << 3);
}

function productOf(system: System, x: usize, i: u32): usize {
  return squareOf(system, x, 3 + i);
}

/** Makes direction i orthogonal to the earlier ones. Its square is set to 0 if it adds nothing new. */
function orthogonalize(
  system: System,
  x: usize,
  i: u32,
  knownProduct: f64,
  dependentPivot: f64,
  cancelledShare: f64,
): void {
  const vector = direction(system, x, i);
  const before = floatDot<f64>(system, vector, vector);
  let product = knownProduct;
  for (let earlier: u32 = 0; earlier < i; earlier++) {
    const square = load<f64>(squareOf(system, x, earlier));
    if (square === 0) continue;
    const overlap = floatDot<f64>(system, vector, direction(system, x, earlier)) / square;
    addScaled<f64>(system, vector, -overlap, direction(system, x, earlier));
    product -= overlap * load<f64>(productOf(system, x, earlier));
  }
  const after = floatDot<f64>(system, vector, vector);
  const isKept = before > cancelledShare * knownProduct && after > dependentPivot * before;
  store<f64>(squareOf(system, x, i), isKept ? after : 0);
  store<f64>(productOf(system, x, i), product);
}

function moveAlongDirections(
  system: System,
  x: usize,
  uProduct: f64,
  vProduct: f64,
  dependentPivot: f64,
  cancelledShare: f64,
): void {
  const step = direction(system, x, 3);
  for (let i: u32 = 0; i < 3; i++) {
    orthogonalize(system, x, i, i === 0 ? uProduct : i === 1 ? vProduct : 0, dependentPivot, cancelledShare);
    const square = load<f64>(squareOf(system, x, i));
    if (square > 0)
      addScaled<f64>(system, step, load<f64>(productOf(system, x, i)) / square, direction(system, x, i));
  }
  addScaled<f64>(system, x, 1, step);
  memory.copy(direction(system, x, 2), step, system.vectorBytes);
  memory.fill(step, 0, system.vectorBytes);
  memory.fill(direction(system, x, 0), 0, 2 * system.vectorBytes);
}

function takeStep(
  system: System,
  x: usize,
  picks: usize,
  pairs: u32,
  dependentPivot: f64,
  cancelledShare: f64,
): f64 {
  const pair = pairOf(system, x);
  let residuals: f64 = 0;
  let uProduct: f64 = 0;
  let vProduct: f64 = 0;
  for (let at = picks; at < picks + (pairs << 3); at += 8) {
    const r = load<u32>(at);
    const s = load<u32>(at, 4);
    measurePair<f64>(system, r, s, x, direction(system, x, 3), pair);
    residuals += pair.residuals;
    if (pairs === 1) {
      addPair<f64>(system, r, s, pair, 1, 1, x);
      return residuals;
    }
    addPair<f64>(system, r, s, pair, 1, 0, direction(system, x, 0));
    addPair<f64>(system, r, s, pair, 0, 1, direction(system, x, 1));
    uProduct += pair.sumGain;
    vProduct += pair.differenceGain;
  }
  moveAlongDirections(system, x, uProduct, vProduct, dependentPivot, cancelledShare);
  return residuals;
}

/** Real dense rows are fetched `lookAhead` steps at a time, unless that is 0. It changes no bit. */
export function advanceSolve(
  system: System,
  x: usize,
  picks: usize,
  steps: u32,
  pairs: u32,
  residuals: usize,
  dependentPivot: f64,
  cancelledShare: f64,
  lookAhead: u32,
): void {
  pairOf(system, x).smallestGap = 4;
  if (pairs === 1 && !system.complex && !system.columns) {
    for (let step: u32 = 0, batch = lookAhead ? lookAhead : steps; step < steps; step += batch) {
      const count = min(batch, steps - step);
      const run = runAt(runOf(system, x), 0);
      run.x = x;
      run.picks = picks + (step << 3);
      if (lookAhead) store<u32>(squareOf(system, x, 0), touchRows(system, run.picks, count));
      projectFused<f64>(system, runOf(system, x), 1, count, 1, 0, residuals + (step << 3), pairOf(system, x));
    }
  } else {
    for (let step: u32 = 0; step < steps; step++) {
      const rows = picks + ((step * pairs) << 3);
      store<f64>(residuals + (step << 3), takeStep(system, x, rows, pairs, dependentPivot, cancelledShare));
    }
  }
}
