import { describe, InputError } from './errors.ts';
import type { Complex, RealVector, ResultVector } from './types.ts';

/** Floats a scalar: 1 for real data, 2 for complex, which is stored interleaved. */
export type Parts = 1 | 2;

export type Floats = Float32Array | Float64Array;

export function isComplex(value: unknown): value is Complex<unknown> {
  return typeof value === 'object' && value !== null && 're' in value && 'im' in value;
}

export function isList(value: unknown): boolean {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

export function expectList(value: unknown, name: string): RealVector {
  if (isList(value)) return value as RealVector;
  throw new InputError(`${name} must be an array of numbers, but is ${describe(value)}.`);
}

/** The real part of `value`, then its imaginary part if it has one. */
export function componentsOf(value: unknown, name: string): RealVector[] {
  if (!isComplex(value)) return [expectList(value, name)];
  const [re, im] = [expectList(value.re, `${name}.re`), expectList(value.im, `${name}.im`)];
  if (re.length !== im.length) {
    throw new InputError(`${name}.re has ${re.length} entries, but ${name}.im has ${im.length}.`);
  }
  return [re, im];
}

export function notFinite(place: string, value: unknown): InputError {
  return new InputError(`${place} is ${describe(value)}; every entry must be a finite number.`);
}

/** Tells the places where NaN and infinity are allowed, or are looked for later. */
export type MayHoldNaN = (place: number) => boolean;
export const ANY_ROW: MayHoldNaN = () => true;

/** Copies finite numbers to `out[offset + i * step]`. `place` names entry i for the error. */
export function copyFinite(
  source: RealVector,
  out: Float64Array,
  offset: number,
  step: number,
  place: (index: number) => string,
  mayHoldNaN?: MayHoldNaN,
): void {
  for (let i = 0; i < source.length; i++) {
    const value = source[i];
    if (!Number.isFinite(value) && !(typeof value === 'number' && mayHoldNaN?.(i)))
      throw notFinite(place(i), value);
    out[offset + i * step] = value;
  }
}

export function toResultVector(values: Float64Array, parts: Parts): ResultVector {
  if (parts === 1) return values;
  const re = new Float64Array(values.length / 2).map((_, i) => values[2 * i]);
  return { re, im: re.map((_, i) => values[2 * i + 1]) };
}

export function maxAbs(values: Floats): number {
  let largest = 0;
  for (let i = 0; i < values.length; i++) largest = Math.max(largest, Math.abs(values[i]));
  return largest;
}

/** The largest of some sizes over the smallest, zeros aside. */
export function spread(sizes: Float64Array): number {
  let smallest = Infinity;
  for (let i = 0; i < sizes.length; i++) if (sizes[i] > 0 && sizes[i] < smallest) smallest = sizes[i];
  return maxAbs(sizes) / smallest;
}

/** A power of two within a factor of two of `size`, or 1 for zero. Dividing by it rounds nothing. */
export function powerOfTwoNear(size: number): number {
  return size > 0 ? 2 ** Math.min(Math.floor(Math.log2(size)), 1023) : 1;
}

/** Whether a plain sum of squares came through without overflow or underflow. */
export function isSafeSquare(sum: number): boolean {
  return sum > 1e-280 && sum < Infinity;
}

/** The Euclidean norm, right for entries of any size. */
export function norm(values: Float64Array): number {
  const sum = dot(values, values);
  if (isSafeSquare(sum)) return Math.sqrt(sum);
  const largest = maxAbs(values);
  if (largest === 0 || !Number.isFinite(largest)) return largest;
  const scaled = values.map((value) => value / largest);
  return largest * Math.sqrt(dot(scaled, scaled));
}

/** For interleaved complex data, this is the real part of the inner product. */
export function dot(a: Float64Array, b: Float64Array): number {
  // Two sums, so that an addition need not wait for the one before.
  let even = 0;
  let odd = 0;
  let i = 1;
  for (; i < a.length; i += 2) {
    even += a[i - 1] * b[i - 1];
    odd += a[i] * b[i];
  }
  return i === a.length ? even + odd + a[i - 1] * b[i - 1] : even + odd;
}

/** ‖a − b‖, for vectors of moderate size. */
export function distance(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return Math.sqrt(sum);
}

/** y += factor · x */
export function addScaled(y: Float64Array, factor: number, x: Float64Array): void {
  for (let i = 0; i < y.length; i++) y[i] += factor * x[i];
}

/** Copies `count` runs of `length` floats between arrays that space them differently. */
export function restride(
  source: Floats,
  sourceStride: number,
  target: Floats,
  targetStride: number,
  count: number,
  length: number = Math.min(sourceStride, targetStride),
): void {
  for (let i = 0; i < count; i++) {
    const [from, to] = [i * sourceStride, i * targetStride];
    // Making a view costs as much as copying a few dozen floats.
    if (length > 32) target.set(source.subarray(from, from + length), to);
    else for (let k = 0; k < length; k++) target[to + k] = source[from + k];
  }
}

/** y + factor · x, as a new vector. */
export function plusScaled(y: Float64Array, factor: number, x: Float64Array): Float64Array {
  const out = y.slice();
  addScaled(out, factor, x);
  return out;
}

export function divided(values: Float64Array, divisor: number): Float64Array {
  const out = new Float64Array(values.length);
  for (let i = 0; i < out.length; i++) out[i] = values[i] / divisor;
  return out;
}

export function scale(values: Float64Array, factor: number): void {
  for (let i = 0; i < values.length; i++) values[i] *= factor;
}

/** The product, entry by entry. */
export function multiplied(a: Float64Array, b: Float64Array): Float64Array {
  const out = new Float64Array(a.length);
  for (let i = 0; i < out.length; i++) out[i] = a[i] * b[i];
  return out;
}

/** 1/value for each entry, and 0 for 0. */
export function inverses(values: Float64Array): Float64Array {
  const out = new Float64Array(values.length);
  for (let i = 0; i < out.length; i++) out[i] = values[i] === 0 ? 0 : 1 / values[i];
  return out;
}

export function concatenated<List extends Uint8Array | Uint32Array | Floats>(
  type: new (length: number) => List,
  lists: readonly List[],
): List {
  const all = new type(lists.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const list of lists) {
    all.set(list, at);
    at += list.length;
  }
  return all;
}

/** Entries times a factor for each: one for both floats of a complex entry. */
export function weightedBy(values: Float64Array, factors: Float64Array): Float64Array {
  const [out, shift] = [new Float64Array(values.length), Number(values.length > factors.length)];
  for (let k = 0; k < out.length; k++) out[k] = values[k] * factors[k >> shift];
  return out;
}

export function countNonzero(values: Float64Array): number {
  let count = 0;
  for (let i = 0; i < values.length; i++) if (values[i] !== 0) count++;
  return count;
}

/** What is left of a vector beside some orthonormal ones. They are taken out twice, for the sake of rounding. */
export function removeParts(vector: Float64Array, basis: readonly Float64Array[]): Float64Array {
  const rest = vector.slice();
  for (const earlier of [...basis, ...basis]) addScaled(rest, -dot(rest, earlier), earlier);
  return rest;
}
