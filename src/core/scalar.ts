import type { Parts } from './vector.ts';

/** A complex number, for code that puts clarity before speed. Real data has `im` 0. */
export interface Scalar {
  readonly re: number;
  readonly im: number;
}

export const ZERO: Scalar = { re: 0, im: 0 };
export const ONE: Scalar = { re: 1, im: 0 };

export const plus = (a: Scalar, b: Scalar): Scalar => ({ re: a.re + b.re, im: a.im + b.im });
export const minus = (a: Scalar, b: Scalar): Scalar => ({ re: a.re - b.re, im: a.im - b.im });
export const scaled = (a: Scalar, factor: number): Scalar => ({ re: a.re * factor, im: a.im * factor });
export const conj = (a: Scalar): Scalar => ({ re: a.re, im: -a.im });
export const abs2 = (a: Scalar): number => a.re * a.re + a.im * a.im;

export function times(a: Scalar, b: Scalar): Scalar {
  return { re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re };
}

/** a/|a|, or 1 where a is too small to have a direction. */
export function phase(a: Scalar): Scalar {
  return abs2(a) > 1e-60 ? scaled(a, 1 / Math.sqrt(abs2(a))) : ONE;
}

export function scalarAt(values: Float64Array, index: number, parts: Parts): Scalar {
  return { re: values[index * parts], im: parts === 2 ? values[index * 2 + 1] : 0 };
}
