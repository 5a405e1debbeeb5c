// Operations on runs of f64 of any length and alignment.
import { laneSum, mulAdd } from './simd';

export function clear(at: usize, bytes: usize): void {
  memory.fill(at, 0, bytes);
}

export function runDot(a: usize, b: usize, bytes: usize): f64 {
  let first = f64x2.splat(0);
  let second = first;
  let third = first;
  let fourth = first;
  let at: usize = 0;
  for (; at + 64 <= bytes; at += 64) {
    first = mulAdd<f64>(v128.load(a + at), v128.load(b + at), first);
    second = mulAdd<f64>(v128.load(a + at, 16), v128.load(b + at, 16), second);
    third = mulAdd<f64>(v128.load(a + at, 32), v128.load(b + at, 32), third);
    fourth = mulAdd<f64>(v128.load(a + at, 48), v128.load(b + at, 48), fourth);
  }
  for (; at + 16 <= bytes; at += 16) first = mulAdd<f64>(v128.load(a + at), v128.load(b + at), first);
  const sum = laneSum<f64>(f64x2.add(f64x2.add(first, second), f64x2.add(third, fourth)));
  return at < bytes ? sum + load<f64>(a + at) * load<f64>(b + at) : sum;
}

/** y += factor · x */
export function runAdd(y: usize, factor: f64, x: usize, bytes: usize): void {
  const factors = f64x2.splat(factor);
  let at: usize = 0;
  for (; at + 32 <= bytes; at += 32) {
    addPacket(y + at, factors, v128.load(x + at));
    addPacket(y + at + 16, factors, v128.load(x + at, 16));
  }
  for (; at < bytes; at += 8) addFloat(y + at, factor * load<f64>(x + at));
}

export function addPacket(at: usize, factors: v128, amounts: v128): void {
  v128.store(at, mulAdd<f64>(factors, amounts, v128.load(at)));
}

export function addFloat(at: usize, amount: f64): void {
  store<f64>(at, load<f64>(at) + amount);
}

/** The sum of a's two lanes, beside that of b's. */
export function laneSums(a: v128, b: v128): v128 {
  return f64x2.add(v128.shuffle<f64>(a, b, 0, 2), v128.shuffle<f64>(a, b, 1, 3));
}
