// Block-parallel steps in f64, as src/backends/reference/solve.ts explains them.
import { addScaled, floatDot } from './dense';
import { projectFused } from './fused';
import { addPair, differenceGain, measurePair, sumGain } from './pair';
import { columns, complex, vectorBytes } from './system';

let pairs: u32 = 1;
let dependentPivot: f64 = 0;
let cancelledShare: f64 = 0;
/** Five vectors in a row: x, the directions u and v, the last step, and scratch. */
let x: usize = 0;
const products: usize = memory.data(24);
const squares: usize = memory.data(24);

export function setSolve(pairCount: u32, pivot: f64, share: f64, vectorsAt: usize): void {
  pairs = pairCount;
  dependentPivot = pivot;
  cancelledShare = share;
  x = vectorsAt;
}

function direction(i: u32): usize {
  return x + ((i + 1) as usize) * vectorBytes;
}

/** Makes direction i orthogonal to the earlier ones. Its square is set to 0 if it adds nothing new. */
function orthogonalize(i: u32, knownProduct: f64): void {
  const vector = direction(i);
  const before = floatDot<f64>(vector, vector);
  let product = knownProduct;
  for (let earlier: u32 = 0; earlier < i; earlier++) {
    const square = load<f64>(squares + (earlier << 3));
    if (square === 0) continue;
    const overlap = floatDot<f64>(vector, direction(earlier)) / square;
    addScaled<f64>(vector, -overlap, direction(earlier));
    product -= overlap * load<f64>(products + (earlier << 3));
  }
  const after = floatDot<f64>(vector, vector);
  const isKept = before > cancelledShare * knownProduct && after > dependentPivot * before;
  store<f64>(squares + (i << 3), isKept ? after : 0);
  store<f64>(products + (i << 3), product);
}

function moveAlongDirections(uProduct: f64, vProduct: f64): void {
  const step = direction(3);
  for (let i: u32 = 0; i < 3; i++) {
    orthogonalize(i, i === 0 ? uProduct : i === 1 ? vProduct : 0);
    const square = load<f64>(squares + (i << 3));
    if (square > 0) addScaled<f64>(step, load<f64>(products + (i << 3)) / square, direction(i));
  }
  addScaled<f64>(x, 1, step);
  memory.copy(direction(2), step, vectorBytes);
  memory.fill(step, 0, vectorBytes);
  memory.fill(direction(0), 0, 2 * vectorBytes);
}

function takeStep(picks: usize): f64 {
  let residuals: f64 = 0;
  let uProduct: f64 = 0;
  let vProduct: f64 = 0;
  for (let at = picks; at < picks + (pairs << 3); at += 8) {
    const r = load<u32>(at);
    const s = load<u32>(at, 4);
    residuals += measurePair<f64>(r, s, x, direction(3));
    if (pairs === 1) {
      addPair<f64>(r, s, 1, 1, x);
      return residuals;
    }
    addPair<f64>(r, s, 1, 0, direction(0));
    addPair<f64>(r, s, 0, 1, direction(1));
    uProduct += sumGain;
    vProduct += differenceGain;
  }
  moveAlongDirections(uProduct, vProduct);
  return residuals;
}

export function advanceSolve(picks: usize, steps: u32, residuals: usize): void {
  if (pairs === 1 && !complex && !columns) {
    projectFused<f64>(picks, steps, 1, x, residuals);
    return;
  }
  for (let step: u32 = 0; step < steps; step++) {
    store<f64>(residuals + (step << 3), takeStep(picks + ((step * pairs) << 3)));
  }
}
