// Real arithmetic. A packet is four entries of a row or vector.

alias Scalar = f32;

fn scalar(parts: vec2f) -> Scalar { return parts.x; }
fn partsOf(z: Scalar) -> vec2f { return vec2f(z, 0); }
fn times(a: Scalar, b: Scalar) -> Scalar { return a * b; }
fn conj(z: Scalar) -> Scalar { return z; }
fn abs2(z: Scalar) -> f32 { return z * z; }
fn phase(z: Scalar) -> Scalar { return select(1.0, -1.0, z < 0); }

fn packetDot(a: vec4f, b: vec4f) -> Scalar { return dot(a, b); }
fn packetTimes(z: Scalar, a: vec4f) -> vec4f { return z * a; }
fn packetConj(a: vec4f) -> vec4f { return a; }
