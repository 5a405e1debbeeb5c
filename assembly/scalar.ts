// A scalar is an f64x2 of its real and imaginary parts, whatever the precision of the vectors.
import { laneSum, mulAdd, swapParts } from './simd';

export type Scalar = v128;

export function real(value: f64): Scalar {
  return f64x2(value, 0);
}

export function re(z: Scalar): f64 {
  return f64x2.extract_lane(z, 0);
}

export function im(z: Scalar): f64 {
  return f64x2.extract_lane(z, 1);
}

export function scaled(z: Scalar, factor: f64): Scalar {
  return f64x2.mul(z, f64x2.splat(factor));
}

export function times(a: Scalar, b: Scalar): Scalar {
  return mulAdd<f64>(f64x2.splat(re(a)), b, f64x2.mul(f64x2(-im(a), im(a)), swapParts<f64>(b)));
}

export function conj(z: Scalar): Scalar {
  return f64x2.mul(z, f64x2(1, -1));
}

export function abs2(z: Scalar): f64 {
  return laneSum<f64>(f64x2.mul(z, z));
}
