// Complex arithmetic. A packet is two entries of a row or vector, as (re, im, re, im).

alias Scalar = vec2f;

fn scalar(parts: vec2f) -> Scalar { return parts; }
fn partsOf(z: Scalar) -> vec2f { return z; }
fn times(a: Scalar, b: Scalar) -> Scalar { return a.x * b + a.y * vec2f(-b.y, b.x); }
fn conj(z: Scalar) -> Scalar { return vec2f(z.x, -z.y); }
fn abs2(z: Scalar) -> f32 { return dot(z, z); }

fn phase(z: Scalar) -> Scalar {
  const TINY = 1e-30;
  return select(vec2f(1, 0), z / sqrt(max(abs2(z), TINY)), abs2(z) > TINY);
}

fn packetDot(a: vec4f, b: vec4f) -> Scalar { return times(a.xy, b.xy) + times(a.zw, b.zw); }
fn packetTimes(z: Scalar, a: vec4f) -> vec4f { return vec4f(times(z, a.xy), times(z, a.zw)); }
fn packetConj(a: vec4f) -> vec4f { return a * vec4f(1, -1, 1, -1); }
