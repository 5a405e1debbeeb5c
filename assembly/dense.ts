// Operations on whole vectors and dense rows, given by address.
import { alternate, laneSum, mulAdd, splat, swapParts } from './simd';
import { complex, result, vectorBytes } from './system';

/** Σ a_j b_j over floats, which is the real part of the inner product. */
export function floatDot<T>(a: usize, b: usize): f64 {
  const bytes = vectorBytes;
  let sum = splat<T>(0);
  let other = sum;
  let at: usize = 0;
  for (; at + 32 <= bytes; at += 32) {
    sum = mulAdd<T>(v128.load(a + at), v128.load(b + at), sum);
    other = mulAdd<T>(v128.load(a + at, 16), v128.load(b + at, 16), other);
  }
  if (at < bytes) sum = mulAdd<T>(v128.load(a + at), v128.load(b + at), sum);
  return laneSum<T>(v128.add<T>(sum, other));
}

/** Σ a_j b_j, or Σ a_j conj(b_j) when `sign` is −1. */
export function denseDot<T>(a: usize, b: usize, sign: f64): f64 {
  if (!complex) return result(floatDot<T>(a, b), 0);
  let straight = splat<T>(0);
  let crossed = straight;
  for (let at: usize = 0, bytes = vectorBytes; at < bytes; at += 16) {
    const entries = v128.load(a + at);
    straight = mulAdd<T>(entries, v128.load(b + at), straight);
    crossed = mulAdd<T>(swapParts<T>(entries), v128.load(b + at), crossed);
  }
  return result(laneSum<T>(straight, -sign), laneSum<T>(crossed, sign));
}

/** x += factor · a */
export function addScaled<T>(x: usize, factor: f64, a: usize): void {
  const factors = splat<T>(factor);
  for (let at: usize = 0, bytes = vectorBytes; at < bytes; at += 16) {
    v128.store(x + at, mulAdd<T>(factors, v128.load(a + at), v128.load(x + at)));
  }
}

/** x += (re + i·im) · conj(a) */
export function denseAdd<T>(a: usize, re: f64, im: f64, x: usize): void {
  if (!complex) {
    addScaled<T>(x, re, a);
    return;
  }
  const straight = alternate<T>(re, -re);
  const crossed = splat<T>(im);
  for (let at: usize = 0, bytes = vectorBytes; at < bytes; at += 16) {
    const entries = v128.load(a + at);
    const change = mulAdd<T>(straight, entries, v128.mul<T>(crossed, swapParts<T>(entries)));
    v128.store(x + at, v128.add<T>(change, v128.load(x + at)));
  }
}

/** ‖scale · a − (re + i·im) · b‖² */
export function denseGap<T>(scale: f64, a: usize, re: f64, im: f64, b: usize): f64 {
  const scales = splat<T>(scale);
  const straight = splat<T>(re);
  const crossed = alternate<T>(-im, im);
  let sum = splat<T>(0);
  for (let at: usize = 0, bytes = vectorBytes; at < bytes; at += 16) {
    const entries = v128.load(b + at);
    const turned = mulAdd<T>(straight, entries, v128.mul<T>(crossed, swapParts<T>(entries)));
    const difference = v128.sub<T>(v128.mul<T>(scales, v128.load(a + at)), turned);
    sum = mulAdd<T>(difference, difference, sum);
  }
  return laneSum<T>(sum);
}
