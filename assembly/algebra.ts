// The operations of src/backends/algebra.ts. A matrix is column-major f64: an address, and a stride in bytes.
// Each tile keeps eight sums in registers, which is what the sixteen of x64 allow.
import { addFloat, addPacket, laneSums, runAdd, runDot } from './runs';
import { mulAdd } from './simd';

/** Long columns are taken in pieces, so that one operand stays in the cache while the other goes by. */
const PIECE_BYTES: usize = 4096;

/** Four columns of `left` against two of `right`. */
function productTile(
  out: usize,
  outStride: usize,
  left: usize,
  leftStride: usize,
  right: usize,
  rightStride: usize,
  bytes: usize,
  weight: f64,
): void {
  let s00 = f64x2.splat(0);
  let s10 = s00;
  let s20 = s00;
  let s30 = s00;
  let s01 = s00;
  let s11 = s00;
  let s21 = s00;
  let s31 = s00;
  const end = left + bytes;
  do {
    const r0 = v128.load(right);
    const r1 = v128.load(right + rightStride);
    let l = v128.load(left);
    s00 = mulAdd<f64>(l, r0, s00);
    s01 = mulAdd<f64>(l, r1, s01);
    l = v128.load(left + leftStride);
    s10 = mulAdd<f64>(l, r0, s10);
    s11 = mulAdd<f64>(l, r1, s11);
    l = v128.load(left + 2 * leftStride);
    s20 = mulAdd<f64>(l, r0, s20);
    s21 = mulAdd<f64>(l, r1, s21);
    l = v128.load(left + 3 * leftStride);
    s30 = mulAdd<f64>(l, r0, s30);
    s31 = mulAdd<f64>(l, r1, s31);
    left += 16;
    right += 16;
  } while (left < end);
  const weights = f64x2.splat(weight);
  addPacket(out, weights, laneSums(s00, s10));
  addPacket(out + 16, weights, laneSums(s20, s30));
  addPacket(out + outStride, weights, laneSums(s01, s11));
  addPacket(out + outStride + 16, weights, laneSums(s21, s31));
}

/** out += weight · leftᵀ · right, where out is rows × cols and the others have `depth` rows. */
export function addProducts(
  out: usize,
  outStride: usize,
  left: usize,
  leftStride: usize,
  right: usize,
  rightStride: usize,
  rows: u32,
  cols: u32,
  depth: u32,
  weight: f64,
): void {
  for (let at: usize = 0, total = depth << 3; at < total; ) {
    // An odd last entry makes a piece of its own, which no tile takes.
    const bytes = total - at === 8 ? 8 : min(PIECE_BYTES, (total - at) & ~15);
    const tiledRows = bytes > 8 ? rows & ~3 : 0;
    for (let j: u32 = 0; j < cols; j++) {
      const target = out + j * outStride;
      const column = right + j * rightStride + at;
      const isTiled = j < (cols & ~1);
      for (let i: u32 = 0; isTiled && j % 2 === 0 && i < tiledRows; i += 4) {
        const first = left + i * leftStride + at;
        productTile(target + (i << 3), outStride, first, leftStride, column, rightStride, bytes, weight);
      }
      for (let i = isTiled ? tiledRows : 0; i < rows; i++)
        addFloat(target + (i << 3), weight * runDot(left + i * leftStride + at, column, bytes));
    }
    at += bytes;
  }
}

/** Four rows of four columns. */
function combinationTile(
  out: usize,
  outStride: usize,
  left: usize,
  leftStride: usize,
  right: usize,
  rightStep: usize,
  rightStride: usize,
  depth: u32,
  weight: f64,
): void {
  let s00 = f64x2.splat(0);
  let s10 = s00;
  let s01 = s00;
  let s11 = s00;
  let s02 = s00;
  let s12 = s00;
  let s03 = s00;
  let s13 = s00;
  do {
    const l0 = v128.load(left);
    const l1 = v128.load(left, 16);
    let r = v128.load64_splat(right);
    s00 = mulAdd<f64>(l0, r, s00);
    s10 = mulAdd<f64>(l1, r, s10);
    r = v128.load64_splat(right + rightStride);
    s01 = mulAdd<f64>(l0, r, s01);
    s11 = mulAdd<f64>(l1, r, s11);
    r = v128.load64_splat(right + 2 * rightStride);
    s02 = mulAdd<f64>(l0, r, s02);
    s12 = mulAdd<f64>(l1, r, s12);
    r = v128.load64_splat(right + 3 * rightStride);
    s03 = mulAdd<f64>(l0, r, s03);
    s13 = mulAdd<f64>(l1, r, s13);
    left += leftStride;
    right += rightStep;
  } while (--depth);
  const weights = f64x2.splat(weight);
  addPacket(out, weights, s00);
  addPacket(out + 16, weights, s10);
  addPacket(out + outStride, weights, s01);
  addPacket(out + outStride + 16, weights, s11);
  addPacket(out + 2 * outStride, weights, s02);
  addPacket(out + 2 * outStride + 16, weights, s12);
  addPacket(out + 3 * outStride, weights, s03);
  addPacket(out + 3 * outStride + 16, weights, s13);
}

/** out += weight · left · right. `rightStep` leads down a column of `right`, which may thus be a transpose. */
export function addCombinations(
  out: usize,
  outStride: usize,
  left: usize,
  leftStride: usize,
  right: usize,
  rightStep: usize,
  rightStride: usize,
  rows: u32,
  cols: u32,
  depth: u32,
  weight: f64,
): void {
  for (let at: usize = 0, total = rows << 3; at < total; at += PIECE_BYTES) {
    const bytes = min(PIECE_BYTES, total - at);
    for (let j: u32 = 0; j < cols; j++) {
      const target = out + j * outStride + at;
      const column = right + j * rightStride;
      const tiled = j < (cols & ~3) && depth > 1 ? bytes & ~31 : 0;
      for (let i: usize = 0; j % 4 === 0 && i < tiled; i += 32)
        combinationTile(
          target + i,
          outStride,
          left + at + i,
          leftStride,
          column,
          rightStep,
          rightStride,
          depth,
          weight,
        );
      for (let k: u32 = 0; tiled < bytes && k < depth; k++) {
        const factor = weight * load<f64>(column + k * rightStep);
        runAdd(target + tiled, factor, left + k * leftStride + at + tiled, bytes - tiled);
      }
    }
  }
}

/** Overwrites each column y of `target` with R⁻¹y or R⁻ᵀy, for an upper triangular R. */
export function solveTriangular(
  triangle: usize,
  stride: usize,
  target: usize,
  targetStride: usize,
  size: u32,
  cols: u32,
  transposed: bool,
): void {
  for (let step: u32 = 0; step < size; step++) {
    const i = transposed ? step : size - 1 - step;
    const column = triangle + i * stride;
    const bytes = i << 3;
    const pivot = load<f64>(column + bytes);
    for (let j: u32 = 0, y = target; j < cols; j++, y += targetStride) {
      const entry = (load<f64>(y + bytes) - (transposed ? runDot(column, y, bytes) : 0)) / pivot;
      store<f64>(y + bytes, entry);
      if (!transposed) runAdd(y, -entry, column, bytes);
    }
  }
}
