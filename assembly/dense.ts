// Operations on whole vectors and dense rows, given by address.
import { System } from './records';
import { im, re, real, Scalar } from './scalar';
import { alternate, laneSum, mulAdd, splat, swapParts } from './simd';

/** Σ a_j b_j over floats, which is the real part of the inner product. */
export function floatDot<T>(system: System, a: usize, b: usize): f64 {
  const bytes = system.vectorBytes;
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
export function denseDot<T>(system: System, a: usize, b: usize, sign: f64): Scalar {
  if (!system.complex) return real(floatDot<T>(system, a, b));
  let straight = splat<T>(0);
  let crossed = straight;
  for (let at: usize = 0, bytes = system.vectorBytes; at < bytes; at += 16) {
    const entries = v128.load(a + at);
    straight = mulAdd<T>(entries, v128.load(b + at), straight);
    crossed = mulAdd<T>(swapParts<T>(entries), v128.load(b + at), crossed);
  }
  return f64x2(laneSum<T>(straight, -sign), laneSum<T>(crossed, sign));
}

/** x += factor · a */
export function addScaled<T>(system: System, x: usize, factor: f64, a: usize): void {
  const factors = splat<T>(factor);
  for (let at: usize = 0, bytes = system.vectorBytes; at < bytes; at += 16) {
    v128.store(x + at, mulAdd<T>(factors, v128.load(a + at), v128.load(x + at)));
  }
}

/** x += multiple · conj(a) */
export function denseAdd<T>(system: System, a: usize, multiple: Scalar, x: usize): void {
  if (!system.complex) {
    addScaled<T>(system, x, re(multiple), a);
    return;
  }
  const straight = alternate<T>(re(multiple), -re(multiple));
  const crossed = splat<T>(im(multiple));
  for (let at: usize = 0, bytes = system.vectorBytes; at < bytes; at += 16) {
    const entries = v128.load(a + at);
    const change = mulAdd<T>(straight, entries, v128.mul<T>(crossed, swapParts<T>(entries)));
    v128.store(x + at, v128.add<T>(change, v128.load(x + at)));
  }
}

/** ‖scale · a − factor · b‖² */
export function denseGap<T>(system: System, scale: f64, a: usize, factor: Scalar, b: usize): f64 {
  const scales = splat<T>(scale);
  const straight = splat<T>(re(factor));
  const crossed = alternate<T>(-im(factor), im(factor));
  let sum = splat<T>(0);
  for (let at: usize = 0, bytes = system.vectorBytes; at < bytes; at += 16) {
    const entries = v128.load(b + at);
    const turned = mulAdd<T>(straight, entries, v128.mul<T>(crossed, swapParts<T>(entries)));
    const difference = v128.sub<T>(v128.mul<T>(scales, v128.load(a + at)), turned);
    sum = mulAdd<T>(difference, difference, sum);
  }
  return laneSum<T>(sum);
}

/** ‖a − b‖², with the bits that `denseGap` gives. */
export function realGap<T>(system: System, a: usize, b: usize): f64 {
  let sum = splat<T>(0);
  for (let at: usize = 0, bytes = system.vectorBytes; at < bytes; at += 16) {
    const difference = v128.sub<T>(v128.load(a + at), v128.load(b + at));
    sum = mulAdd<T>(difference, difference, sum);
  }
  return laneSum<T>(sum);
}
