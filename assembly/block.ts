// Projection onto up to eight rows by modified Gram–Schmidt, as `blockStep` in the reference explains it.
// A list of scalars has an entry for each row of the block.
import { System } from './records';
import { addRow, drainRow, residual, rowDot } from './rows';
import { abs2, conj, Scalar, times } from './scalar';

const LIST_BYTES = 8 * 16;
const combinations: usize = memory.data(8 * LIST_BYTES);
const residuals: usize = memory.data(LIST_BYTES);
const multiples: usize = memory.data(LIST_BYTES);
const overlaps: usize = memory.data(LIST_BYTES);

function get(list: usize, l: u32): v128 {
  return v128.load(list + (l << 4));
}

function add(list: usize, l: u32, amount: v128): void {
  v128.store(list + (l << 4), f64x2.add(get(list, l), amount));
}

function combine(weights: usize, values: usize, count: u32, factor: f64): v128 {
  let sum = f64x2.splat(0);
  for (let l: u32 = 0; l < count; l++) sum = f64x2.add(sum, times(get(weights, l), get(values, l)));
  return f64x2.mul(sum, f64x2.splat(factor));
}

function addMultiple<T>(system: System, rows: usize, l: u32, multiple: Scalar, target: usize): void {
  addRow<T>(system, load<u32>(rows + (l << 2)), multiple, target);
}

/** Finds the overlaps of orthogonal row j with every row. Gives 1/‖q‖², or 0 if it is only rounding error. */
function measureCombination<T>(system: System, rows: usize, count: u32, j: u32, scratch: usize): f64 {
  const q = combinations + j * LIST_BYTES;
  let size: f64 = 0;
  for (let l: u32 = 0; l <= j; l++) {
    addMultiple<T>(system, rows, l, conj(get(q, l)), scratch);
    size += abs2(get(q, l));
  }
  for (let l: u32 = 0; l < count; l++)
    v128.store(overlaps + (l << 4), rowDot<T>(system, load<u32>(rows + (l << 2)), scratch));
  let square: f64 = 0;
  for (let l: u32 = 0; l <= (system.columns ? j : 0); l++)
    square += drainRow<T>(system, load<u32>(rows + (l << 2)), scratch);
  return square > system.parallelSeparation * size ? 1 / square : 0;
}

export function measureBlock<T>(system: System, rows: usize, count: u32, x: usize, scratch: usize): void {
  memory.fill(combinations, 0, count * LIST_BYTES);
  memory.fill(multiples, 0, LIST_BYTES);
  for (let l: u32 = 0; l < count; l++) {
    add(combinations + l * LIST_BYTES, l, f64x2(1, 0));
    v128.store(residuals + (l << 4), residual<T>(system, load<u32>(rows + (l << 2)), x));
  }
  for (let j: u32 = 0; j < count; j++) {
    const q = combinations + j * LIST_BYTES;
    const inverse = measureCombination<T>(system, rows, count, j, scratch);
    const length = combine(q, residuals, count, inverse);
    for (let l: u32 = 0; l < count; l++) {
      add(multiples, l, times(length, conj(get(q, l))));
      add(residuals, l, f64x2.neg(times(length, get(overlaps, l))));
    }
    for (let later = q + LIST_BYTES; later < combinations + count * LIST_BYTES; later += LIST_BYTES) {
      const along = combine(later, overlaps, count, -inverse);
      for (let l: u32 = 0; l <= j; l++) add(later, l, times(along, get(q, l)));
    }
  }
}

/** Adds `weight` times the measured step to `target`. */
export function addBlock<T>(system: System, rows: usize, count: u32, weight: f64, target: usize): void {
  for (let l: u32 = 0; l < count; l++)
    addMultiple<T>(system, rows, l, f64x2.mul(get(multiples, l), f64x2.splat(weight)), target);
}
