// Block-parallel steps in f64, as src/backends/reference/solve.ts explains them.
import { addScaled, floatDot } from './dense';
import { projectFused, touchRows } from './fused';
import { addPair, differenceGain, measurePair, resetSmallestGap, smallestGap, sumGain } from './pair';
import { columns, complex, vectorBytes } from './system';

// An iterate is five vectors in a row: x, the directions u and v, the last step, and scratch. After them come
// the least gap of the last call, and three f64 each for the directions' squares and products with the error.
function direction(x: usize, i: u32): usize {
  return x + ((i + 1) as usize) * vectorBytes;
}

function squareOf(x: usize, i: u32): usize {
  return direction(x, 4) + 8 + (i << 3);
}

function productOf(x: usize, i: u32): usize {
  return squareOf(x, 3 + i);
}

/** Makes direction i orthogonal to the earlier ones. Its square is set to 0 if it adds nothing new. */
function orthogonalize(x: usize, i: u32, knownProduct: f64, dependentPivot: f64, cancelledShare: f64): void {
  const vector = direction(x, i);
  const before = floatDot<f64>(vector, vector);
  let product = knownProduct;
  for (let earlier: u32 = 0; earlier < i; earlier++) {
    const square = load<f64>(squareOf(x, earlier));
    if (square === 0) continue;
    const overlap = floatDot<f64>(vector, direction(x, earlier)) / square;
    addScaled<f64>(vector, -overlap, direction(x, earlier));
    product -= overlap * load<f64>(productOf(x, earlier));
  }
  const after = floatDot<f64>(vector, vector);
  const isKept = before > cancelledShare * knownProduct && after > dependentPivot * before;
  store<f64>(squareOf(x, i), isKept ? after : 0);
  store<f64>(productOf(x, i), product);
}

function moveAlongDirections(
  x: usize,
  uProduct: f64,
  vProduct: f64,
  dependentPivot: f64,
  cancelledShare: f64,
): void {
  const step = direction(x, 3);
  for (let i: u32 = 0; i < 3; i++) {
    orthogonalize(x, i, i === 0 ? uProduct : i === 1 ? vProduct : 0, dependentPivot, cancelledShare);
    const square = load<f64>(squareOf(x, i));
    if (square > 0) addScaled<f64>(step, load<f64>(productOf(x, i)) / square, direction(x, i));
  }
  addScaled<f64>(x, 1, step);
  memory.copy(direction(x, 2), step, vectorBytes);
  memory.fill(step, 0, vectorBytes);
  memory.fill(direction(x, 0), 0, 2 * vectorBytes);
}

function takeStep(x: usize, picks: usize, pairs: u32, dependentPivot: f64, cancelledShare: f64): f64 {
  let residuals: f64 = 0;
  let uProduct: f64 = 0;
  let vProduct: f64 = 0;
  for (let at = picks; at < picks + (pairs << 3); at += 8) {
    const r = load<u32>(at);
    const s = load<u32>(at, 4);
    residuals += measurePair<f64>(r, s, x, direction(x, 3));
    if (pairs === 1) {
      addPair<f64>(r, s, 1, 1, x);
      return residuals;
    }
    addPair<f64>(r, s, 1, 0, direction(x, 0));
    addPair<f64>(r, s, 0, 1, direction(x, 1));
    uProduct += sumGain;
    vProduct += differenceGain;
  }
  moveAlongDirections(x, uProduct, vProduct, dependentPivot, cancelledShare);
  return residuals;
}

/** Real dense rows are fetched `lookAhead` steps at a time, unless that is 0. It changes no bit. */
export function advanceSolve(
  x: usize,
  picks: usize,
  steps: u32,
  pairs: u32,
  residuals: usize,
  dependentPivot: f64,
  cancelledShare: f64,
  lookAhead: u32,
): void {
  resetSmallestGap();
  if (pairs === 1 && !complex && !columns) {
    for (let step: u32 = 0, batch = lookAhead ? lookAhead : steps; step < steps; step += batch) {
      const count = min(batch, steps - step);
      if (lookAhead) store<u32>(direction(x, 4), touchRows(picks + (step << 3), count));
      projectFused<f64>(picks + (step << 3), count, 1, x, residuals + (step << 3));
    }
  } else {
    for (let step: u32 = 0; step < steps; step++) {
      const rows = picks + ((step * pairs) << 3);
      store<f64>(residuals + (step << 3), takeStep(x, rows, pairs, dependentPivot, cancelledShare));
    }
  }
  store<f64>(direction(x, 4), smallestGap);
}
