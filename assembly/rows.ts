// Unit rows of any kind.
import { denseAdd, denseDot, floatDot } from './dense';
import { sparseAdd, sparseDot, sparseDrain } from './sparse';
import { columns, idOf, imaginary, result, rhsIm, rhsRe, scaleOf, values, vectorBytes } from './system';

export function denseRow(id: u32): usize {
  return values + (id as usize) * vectorBytes;
}

/** For a row as it is stored. */
export function storedDot<T>(id: u32, x: usize): f64 {
  return columns ? sparseDot<T>(id, x) : denseDot<T>(denseRow(id), x, 1);
}

export function storedAdd<T>(id: u32, re: f64, im: f64, x: usize): void {
  if (columns) sparseAdd<T>(id, re, im, x);
  else denseAdd<T>(denseRow(id), re, im, x);
}

export function rowDot<T>(row: u32, x: usize): f64 {
  const re = storedDot<T>(idOf(row), x);
  return result(re * scaleOf(row), imaginary * scaleOf(row));
}

export function residual<T>(row: u32, x: usize): f64 {
  const re = rowDot<T>(row, x);
  return result(rhsRe(row) - re, rhsIm(row) - imaginary);
}

/** x += (re + i·im) · conj(a) */
export function addRow<T>(row: u32, re: f64, im: f64, x: usize): void {
  storedAdd<T>(idOf(row), re * scaleOf(row), im * scaleOf(row), x);
}

/** Zeroes x in the row's columns, and gives the sum of the squares that were there. */
export function drainRow<T>(row: u32, x: usize): f64 {
  if (columns) return sparseDrain<T>(idOf(row), x);
  const sum = floatDot<T>(x, x);
  memory.fill(x, 0, vectorBytes);
  return sum;
}
