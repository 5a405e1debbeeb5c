// Vectors of four f32 or two f64. Complex numbers are interleaved, so even lanes are real parts.

export function alternate<T>(even: f64, odd: f64): v128 {
  return sizeof<T>() === 4 ? f32x4(even as f32, odd as f32, even as f32, odd as f32) : f64x2(even, odd);
}

export function splat<T>(value: f64): v128 {
  return sizeof<T>() === 4 ? f32x4.splat(value as f32) : f64x2.splat(value);
}

export function swapParts<T>(a: v128): v128 {
  return sizeof<T>() === 4 ? v128.shuffle<f32>(a, a, 1, 0, 3, 2) : v128.shuffle<f64>(a, a, 1, 0);
}

/** The even lanes' sum plus `sign` times the odd lanes'. */
export function laneSum<T>(a: v128, sign: f64 = 1): f64 {
  if (sizeof<T>() === 8) return f64x2.extract_lane(a, 0) + sign * f64x2.extract_lane(a, 1);
  const halves = f32x4.add(a, v128.shuffle<f32>(a, a, 2, 3, 0, 1));
  return laneSum<f64>(f64x2.promote_low_f32x4(halves), sign);
}

export function mulAdd<T>(a: v128, b: v128, sum: v128): v128 {
  return v128.add<T>(v128.mul<T>(a, b), sum);
}
