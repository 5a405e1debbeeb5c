// Unit rows of any kind.

import { denseAdd, denseDot, floatDot } from './dense';
import { noiseIn } from './random';
import { System } from './records';
import { real, Scalar, scaled } from './scalar';
import { sparseAdd, sparseDot, sparseDrain } from './sparse';

export function idOf(system: System, row: u32): u32 {
  return load<u32>(system.ids + (row << 2));
}

export function scaleOf(system: System, row: u32): f64 {
  return load<f64>(system.scales + (row << 3));
}

export function denseRow(system: System, id: u32): usize {
  return system.values + (id as usize) * system.vectorBytes;
}

/** For a row as it is stored. */
export function storedDot<T>(system: System, id: u32, x: usize): Scalar {
  return system.columns ? sparseDot<T>(system, id, x) : denseDot<T>(system, denseRow(system, id), x, 1);
}

export function storedAdd<T>(system: System, id: u32, multiple: Scalar, x: usize): void {
  if (system.columns) sparseAdd<T>(system, id, multiple, x);
  else denseAdd<T>(system, denseRow(system, id), multiple, x);
}

export function rowDot<T>(system: System, row: u32, x: usize): Scalar {
  return scaled(storedDot<T>(system, idOf(system, row), x), scaleOf(system, row));
}

/** Entry i of a vector of f64 over the rows. */
export function scalarAt(system: System, vector: usize, i: u32): Scalar {
  return system.complex ? v128.load(vector + (i << 4)) : real(load<f64>(vector + (i << 3)));
}

export function residual<T>(system: System, row: u32, x: usize): Scalar {
  const clean = f64x2.sub(scalarAt(system, system.rhs, row), rowDot<T>(system, row, x));
  return system.noise ? f64x2.add(clean, noiseIn(system, row)) : clean;
}

/** x += multiple · conj(a) */
export function addRow<T>(system: System, row: u32, multiple: Scalar, x: usize): void {
  storedAdd<T>(system, idOf(system, row), scaled(multiple, scaleOf(system, row)), x);
}

/** Zeroes x in the row's columns, and gives the sum of the squares that were there. */
export function drainRow<T>(system: System, row: u32, x: usize): f64 {
  if (system.columns) return sparseDrain<T>(system, idOf(system, row), x);
  const sum = floatDot<T>(system, x, x);
  memory.fill(x, 0, system.vectorBytes);
  return sum;
}
