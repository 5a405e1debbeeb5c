// The primal form of src/backends/kaczmarz.ts, in f64.

import { addScaled, floatDot } from './dense';
import { touchBurst } from './dual';
import { FusedRun, projectFused, runAt, touchRows } from './fused';
import { addPair, measurePair, PairStep } from './pair';
import { Primal, System } from './records';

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
function orthogonalize(iterate: Primal, i: u32, knownProduct: f64): void {
  const system = iterate.system;
  const x = iterate.x;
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
  const isKept = before > iterate.cancelledShare * knownProduct && after > iterate.dependentPivot * before;
  store<f64>(squareOf(system, x, i), isKept ? after : 0);
  store<f64>(productOf(system, x, i), product);
}

function moveAlongDirections(iterate: Primal, uProduct: f64, vProduct: f64): void {
  const system = iterate.system;
  const x = iterate.x;
  const step = direction(system, x, 3);
  for (let i: u32 = 0; i < 3; i++) {
    orthogonalize(iterate, i, i === 0 ? uProduct : i === 1 ? vProduct : 0);
    const square = load<f64>(squareOf(system, x, i));
    const length = square > 0 ? load<f64>(productOf(system, x, i)) / square : 0;
    if (i < 2 || abs(length) <= iterate.maxMomentum)
      addScaled<f64>(system, step, length, direction(system, x, i));
  }
  addScaled<f64>(system, x, 1, step);
  memory.copy(direction(system, x, 2), step, system.vectorBytes);
  memory.fill(step, 0, system.vectorBytes);
  memory.fill(direction(system, x, 0), 0, 2 * system.vectorBytes);
}

function takeStep(iterate: Primal, picks: usize): f64 {
  const system = iterate.system;
  const x = iterate.x;
  const pairs = iterate.pairs;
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
  moveAlongDirections(iterate, uProduct, vProduct);
  return residuals;
}

export function advancePrimal(iterate: Primal, steps: u32): void {
  const system = iterate.system;
  const x = iterate.x;
  const lookAhead = iterate.lookAhead;
  pairOf(system, x).leastSeparation = 4;
  if (iterate.pairs === 1 && !system.complex && !system.columns) {
    for (let step: u32 = 0, batch = lookAhead ? lookAhead : steps; step < steps; step += batch) {
      const count = min(batch, steps - step);
      const run = runAt(runOf(system, x), 0);
      run.x = x;
      run.picks = iterate.picks + (step << 3);
      if (lookAhead) store<u32>(squareOf(system, x, 0), touchRows(system, run.picks, count));
      projectFused<f64>(
        system,
        runOf(system, x),
        1,
        count,
        1,
        0,
        iterate.residuals + (step << 3),
        pairOf(system, x),
      );
    }
  } else {
    const end = iterate.picks + ((steps * iterate.pairs) << 3);
    for (let step: u32 = 0; step < steps; step++) {
      const picks = iterate.picks + ((step * iterate.pairs) << 3);
      if (system.columns && !system.complex)
        touchBurst(system, iterate.picks, picks, end, squareOf(system, x, 0));
      store<f64>(iterate.residuals + (step << 3), takeStep(iterate, picks));
    }
  }
}
