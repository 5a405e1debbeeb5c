// The module for batches: the method of src/batch/method.ts, with one system in each lane of a vector. Rows come eight
// at a time, and one Householder reflection for each column folds them into R. b is the last column.

import { mulAdd, splat } from './simd';

export { clear } from './runs';

const BLOCK: usize = 8;
/** The bytes of one column of a block. */
const COLUMN: usize = 16 * BLOCK;

/** The same entry of each lane's system. `places` holds each lane's byte offset. */
function gather<T>(at: usize, places: v128): v128 {
  const first = at + i32x4.extract_lane(places, 0);
  const second = at + i32x4.extract_lane(places, 1);
  if (sizeof<T>() === 8) return v128.load64_lane(second, v128.load64_zero(first), 1);
  const two = v128.load32_lane(second, v128.load32_zero(first), 1);
  return v128.load32_lane(
    at + i32x4.extract_lane(places, 3),
    v128.load32_lane(at + i32x4.extract_lane(places, 2), two, 2),
    3,
  );
}

/** Stores the first `count` lanes, `step` bytes apart. */
function scatter<T>(at: usize, step: usize, count: usize, value: v128, spare: usize): void {
  v128.store(spare, value);
  for (let lane: usize = 0; lane < count; lane++)
    store<T>(at + lane * step, load<T>(spare + lane * sizeof<T>()));
}

/** 1 over a power of two near `size`. */
function scaleOf<T>(size: v128): v128 {
  const power = v128.and(size, splat<T>(Infinity));
  return v128.div<T>(splat<T>(1), v128.pmax<T>(power, splat<T>(leastSize<T>())));
}

function leastSize<T>(): f64 {
  return sizeof<T>() === 4 ? 7.888609052210118e-31 : 9.332636185032189e-302;
}

/** NaN for a float32 weight that has lost its digits to underflow. */
function rootOf<T>(weight: v128): v128 {
  const root = v128.sqrt<T>(weight);
  if (sizeof<T>() === 8) return root;
  return v128.or(
    root,
    v128.and(v128.gt<T>(weight, splat<T>(0)), v128.lt<T>(weight, splat<T>(f32.MIN_NORMAL_VALUE))),
  );
}

function dotWith<T>(at: usize, v0: v128, v1: v128, v2: v128, v3: v128): v128 {
  const even = mulAdd<T>(v0, v128.load(at), v128.mul<T>(v2, v128.load(at, 32)));
  return v128.add<T>(even, mulAdd<T>(v1, v128.load(at, 16), v128.mul<T>(v3, v128.load(at, 48))));
}

function addTo<T>(at: usize, factor: v128, v0: v128, v1: v128, v2: v128, v3: v128): void {
  v128.store(at, mulAdd<T>(factor, v0, v128.load(at)));
  v128.store(at, mulAdd<T>(factor, v1, v128.load(at, 16)), 16);
  v128.store(at, mulAdd<T>(factor, v2, v128.load(at, 32)), 32);
  v128.store(at, mulAdd<T>(factor, v3, v128.load(at, 48)), 48);
}

/** `row` is R's row from its diagonal on, and `column` the block's column under that, of `count` columns to go. */
function reflect<T>(row: usize, column: usize, count: usize): void {
  const v0 = v128.load(column);
  const v1 = v128.load(column, 16);
  const v2 = v128.load(column, 32);
  const v3 = v128.load(column, 48);
  const v4 = v128.load(column, 64);
  const v5 = v128.load(column, 80);
  const v6 = v128.load(column, 96);
  const v7 = v128.load(column, 112);
  const pivot = v128.load(row);
  const below = v128.add<T>(
    inline.always(dotWith<T>(column, v0, v1, v2, v3)),
    inline.always(dotWith<T>(column + 64, v4, v5, v6, v7)),
  );
  const squares = mulAdd<T>(pivot, pivot, below);
  const isTiny = v128.lt<T>(squares, splat<T>(leastSize<T>()));
  // It has the other sign than the pivot, so that their difference does not cancel.
  const diagonal = v128.xor(v128.sqrt<T>(squares), v128.andnot(splat<T>(-0), pivot));
  const head = v128.sub<T>(pivot, diagonal);
  const factor = v128.andnot(v128.div<T>(splat<T>(1), v128.mul<T>(diagonal, head)), isTiny);
  v128.store(row, diagonal);
  for (let entry = row + 16, at = column + COLUMN; entry < row + 16 * count; entry += 16, at += COLUMN) {
    const products = v128.add<T>(
      inline.always(dotWith<T>(at, v0, v1, v2, v3)),
      inline.always(dotWith<T>(at + 64, v4, v5, v6, v7)),
    );
    const along = v128.mul<T>(factor, mulAdd<T>(head, v128.load(entry), products));
    v128.store(entry, mulAdd<T>(along, head, v128.load(entry)));
    inline.always(addTo<T>(at, along, v0, v1, v2, v3));
    inline.always(addTo<T>(at + 64, along, v4, v5, v6, v7));
  }
}

/** Where a group of systems lies, and its working memory. Offsets of lanes are in bytes. */
@unmanaged
class Group {
  inMatrix: v128;
  inRhs: v128;
  /** The largest entry of b before it is weighted. */
  largestRhs: v128;
  spare: v128;
  rows: usize;
  cols: usize;
  A: usize;
  b: usize;
  weights: usize;
  /** R, by rows of cols + 1. */
  triangle: usize;
  block: usize;
  roots: usize;
  /** For each column: its largest entry so far, and the scale that goes with that. */
  largest: usize;
  scales: usize;
  x: usize;
}

/** Loads, weighs and scales one column of a block. If its scale falls, so does that of its part of R. */
function loadColumn<T>(group: Group, j: usize, first: usize, count: usize): void {
  const isRhs = j === group.cols;
  const step = sizeof<T>() * (isRhs ? 1 : group.cols);
  const places = isRhs ? group.inRhs : group.inMatrix;
  const column = group.block + COLUMN * j;
  const roots = group.weights ? group.roots : 0;
  let at = (isRhs ? group.b : group.A + sizeof<T>() * j) + first * step;
  let largest = v128.load(group.largest + 16 * j);
  for (let i: usize = 0; i < 16 * count; i += 16, at += step) {
    let value = inline.always(gather<T>(at, places));
    if (roots) {
      const root = v128.load(roots + i);
      value = v128.and(value, v128.ne<T>(root, splat<T>(0)));
      if (isRhs) group.largestRhs = v128.pmax<T>(group.largestRhs, v128.abs<T>(value));
      value = v128.mul<T>(value, root);
    }
    largest = v128.pmax<T>(largest, v128.abs<T>(value));
    v128.store(column + i, value);
  }
  for (let i: usize = 16 * count; i < COLUMN; i += 16) v128.store(column + i, splat<T>(0));
  const scale = inline.always(scaleOf<T>(largest));
  for (let at = column; at < column + COLUMN; at += 16) v128.store(at, v128.mul<T>(v128.load(at), scale));
  const before = v128.load(group.scales + 16 * j);
  v128.store(group.largest + 16 * j, largest);
  v128.store(group.scales + 16 * j, scale);
  if (!v128.any_true(v128.ne<T>(scale, before))) return;
  const change = v128.div<T>(scale, before);
  const rowBytes = 16 * (group.cols + 1);
  for (
    let at = group.triangle + 16 * j + (first ? 0 : j * rowBytes);
    at <= group.triangle + j * (rowBytes + 16);
    at += rowBytes
  )
    v128.store(at, v128.mul<T>(v128.load(at), change));
}

function factor<T>(group: Group, damping: f64): void {
  const width = group.cols + 1;
  // The compiler cannot read a field inside inline.always.
  const triangle = group.triangle;
  const block = group.block;
  for (let at = group.triangle; at < group.triangle + 16 * width * width; at += 16)
    v128.store(at, splat<T>(0));
  for (let j: usize = 0; j < width; j++) {
    const own = splat<T>(j < group.cols ? damping : 0);
    const scale = scaleOf<T>(own);
    v128.store(group.largest + 16 * j, own);
    v128.store(group.scales + 16 * j, scale);
    v128.store(group.triangle + 16 * j * (width + 1), v128.mul<T>(own, scale));
  }
  group.largestRhs = splat<T>(0);
  for (let first: usize = 0; first < group.rows; first += BLOCK) {
    const count = min(BLOCK, group.rows - first);
    for (let i: usize = 0; group.weights && i < count; i++)
      v128.store(
        group.roots + 16 * i,
        rootOf<T>(gather<T>(group.weights + sizeof<T>() * (first + i), group.inRhs)),
      );
    for (let j: usize = 0; j < width; j++) inline.always(loadColumn<T>(group, j, first, count));
    for (let j: usize = 0; j < width; j++)
      inline.always(reflect<T>(triangle + 16 * j * (width + 1), block + COLUMN * j, width - j));
  }
}

/** Leaves x in the group, and gives its estimate. */
function finish<T>(group: Group, roundings: f64): v128 {
  const cols = group.cols;
  const rowBytes = 16 * (cols + 1);
  const R = group.triangle;
  const zero = splat<T>(0);
  const one = splat<T>(1);
  const rhsScale = v128.load(group.scales + 16 * cols);
  let mostScale = zero;
  let isSound = v128.eq<T>(zero, zero);
  for (let j: usize = 0; j < cols; j++) {
    mostScale = v128.pmax<T>(mostScale, v128.load(group.scales + 16 * j));
    isSound = v128.and(isSound, v128.ge<T>(v128.load(group.largest + 16 * j), splat<T>(leastSize<T>())));
    v128.store(group.block + 16 * j, v128.div<T>(one, v128.load(R + j * (rowBytes + 16))));
  }
  let condition = zero;
  let inverse = zero;
  let size = zero;
  let fitted = zero;
  let rhs = zero;
  let largest = zero;
  for (let i: usize = 0; i < cols; i++) {
    // Row i of the inverse, which is needed only here, goes where x will be.
    const row = group.x;
    let x = zero;
    let squares = zero;
    for (let k = i; k < cols; k++) {
      let sum = k === i ? one : zero;
      for (let j = i; j < k; j++)
        sum = v128.sub<T>(sum, v128.mul<T>(v128.load(row + 16 * j), v128.load(R + j * rowBytes + 16 * k)));
      const entry = v128.mul<T>(sum, v128.load(group.block + 16 * k));
      v128.store(row + 16 * k, entry);
      x = mulAdd<T>(entry, v128.load(R + k * rowBytes + 16 * cols), x);
      squares = mulAdd<T>(entry, entry, squares);
    }
    let column = zero;
    for (let at = R + 16 * i; at <= R + i * (rowBytes + 16); at += rowBytes)
      column = mulAdd<T>(v128.load(at), v128.load(at), column);
    const scale = v128.load(group.scales + 16 * i);
    const share = v128.div<T>(scale, mostScale);
    const weight = v128.mul<T>(share, share);
    const onB = v128.load(R + i * rowBytes + 16 * cols);
    condition = mulAdd<T>(column, squares, condition);
    inverse = mulAdd<T>(weight, squares, inverse);
    size = mulAdd<T>(weight, v128.mul<T>(x, x), size);
    fitted = mulAdd<T>(column, v128.mul<T>(x, x), fitted);
    rhs = mulAdd<T>(onB, onB, rhs);
    x = v128.mul<T>(x, v128.div<T>(scale, rhsScale));
    largest = v128.max<T>(largest, v128.abs<T>(x));
    v128.store(row + 16 * i, x);
  }
  const residual = v128.abs<T>(v128.load(R + cols * (rowBytes + 16)));
  condition = v128.sqrt<T>(condition);
  const terms = v128.add<T>(
    v128.sqrt<T>(mulAdd<T>(residual, residual, rhs)),
    mulAdd<T>(condition, residual, v128.sqrt<T>(fitted)),
  );
  const error = v128.mul<T>(
    v128.mul<T>(splat<T>(roundings), terms),
    v128.sqrt<T>(v128.div<T>(inverse, size)),
  );
  const largestRhs = v128.load(group.largest + 16 * cols);
  const isZero = v128.eq<T>(v128.add<T>(v128.add<T>(largestRhs, group.largestRhs), terms), zero);
  const isInRange = v128.and(
    v128.ge<T>(v128.pmin<T>(largest, largestRhs), splat<T>(leastSize<T>())),
    v128.lt<T>(largest, splat<T>(Infinity)),
  );
  isSound = v128.and(isSound, v128.lt<T>(condition, splat<T>(0.1 / roundings)));
  isSound = v128.and(isSound, v128.or(isZero, v128.and(isInRange, v128.lt<T>(error, splat<T>(0.5)))));
  return v128.bitselect(
    v128.andnot(v128.div<T>(error, v128.sub<T>(one, error)), isZero),
    splat<T>(Infinity),
    isSound,
  );
}

/** Without weights or damping, R holds it already. */
function residualNorm<T>(group: Group, isPlain: bool): v128 {
  const scale = v128.load(group.scales + 16 * group.cols);
  if (isPlain)
    return v128.div<T>(v128.abs<T>(v128.load(group.triangle + 16 * group.cols * (group.cols + 2))), scale);
  const unit = group.weights ? scaleOf<T>(group.largestRhs) : scale;
  const places = group.inMatrix;
  let squares = splat<T>(0);
  for (let row: usize = 0, at = group.A; row < group.rows; row++) {
    let miss = gather<T>(group.b + sizeof<T>() * row, group.inRhs);
    for (let j: usize = 0; j < group.cols; j++, at += sizeof<T>())
      miss = v128.sub<T>(
        miss,
        v128.mul<T>(inline.always(gather<T>(at, places)), v128.load(group.x + 16 * j)),
      );
    miss = v128.mul<T>(miss, unit);
    if (group.weights)
      miss = v128.and(
        miss,
        v128.ne<T>(gather<T>(group.weights + sizeof<T>() * row, group.inRhs), splat<T>(0)),
      );
    squares = mulAdd<T>(miss, miss, squares);
  }
  return v128.div<T>(v128.sqrt<T>(squares), unit);
}

function solveAll<T>(
  group: Group,
  matrixStep: usize,
  damping: f64,
  x: usize,
  estimates: usize,
  residuals: usize,
  from: usize,
  to: usize,
): void {
  const lanes = 16 / sizeof<T>();
  const cols = group.cols;
  const spare = changetype<usize>(group) + offsetof<Group>('spare');
  const rows = f64(group.rows + (damping > 0 ? cols : 0));
  const roundings =
    (4 + sqrt(rows) / 2 + rows / 8) * (sizeof<T>() === 4 ? (f32.EPSILON as f64) : f64.EPSILON) * 0.5;
  for (let first = from; first < to; first += lanes) {
    const count = min(lanes, to - first);
    // Spare lanes repeat the last system.
    const systems = i32x4.min_u(
      i32x4.add(i32x4.splat(first as i32), i32x4(0, 1, 2, 3)),
      i32x4.splat((to - 1) as i32),
    );
    group.inMatrix = i32x4.mul(systems, i32x4.splat((sizeof<T>() * matrixStep) as i32));
    group.inRhs = i32x4.mul(systems, i32x4.splat((sizeof<T>() * group.rows) as i32));
    factor<T>(group, damping);
    scatter<T>(estimates + sizeof<T>() * first, sizeof<T>(), count, finish<T>(group, roundings), spare);
    scatter<T>(
      residuals + sizeof<T>() * first,
      sizeof<T>(),
      count,
      residualNorm<T>(group, !group.weights && damping === 0),
      spare,
    );
    for (let j: usize = 0; j < cols; j++)
      scatter<T>(
        x + sizeof<T>() * (first * cols + j),
        sizeof<T>() * cols,
        count,
        v128.load(group.x + 16 * j),
        spare,
      );
  }
}

/** `bytes` is the size of a float. `scratch` has room for 16·(cols + 12)² bytes. */
export function solveSystems(
  bytes: usize,
  rows: usize,
  cols: usize,
  A: usize,
  matrixStep: usize,
  b: usize,
  weights: usize,
  damping: f64,
  x: usize,
  estimates: usize,
  residuals: usize,
  from: usize,
  to: usize,
  scratch: usize,
): void {
  const group = changetype<Group>(scratch);
  const width = cols + 1;
  group.rows = rows;
  group.cols = cols;
  group.A = A;
  group.b = b;
  group.weights = weights;
  group.roots = scratch + 128;
  group.block = group.roots + COLUMN;
  group.largest = group.block + COLUMN * width;
  group.scales = group.largest + 16 * width;
  group.x = group.scales + 16 * width;
  group.triangle = group.x + 16 * width;
  if (bytes === 4) solveAll<f32>(group, matrixStep, damping, x, estimates, residuals, from, to);
  else solveAll<f64>(group, matrixStep, damping, x, estimates, residuals, from, to);
}
