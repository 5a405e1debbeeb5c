// The generator of src/core/random.ts, bit for bit.

var<private> keyOffset: u32;
var<private> keyStride: u32;

fn scramble(bits: u32) -> u32 {
  var h = (bits ^ (bits >> 16)) * 0x7feb352du;
  h = (h ^ (h >> 15)) * 0x846ca68bu;
  return h ^ (h >> 16);
}

fn startStream(trial: u32, seed: vec2u) {
  keyOffset = scramble(scramble(trial ^ seed.x) + seed.y);
  keyStride = scramble(keyOffset ^ seed.x) | 1;
}

fn stepState(step: u32) -> u32 { return scramble(step ^ keyOffset); }
fn drawWord(state: u32, draw: u32) -> u32 { return scramble(state + (draw + 1) * keyStride); }

// sin(πt/2) for t from −1 to 1, by Taylor's series. The built-in sine need only be good to 2⁻¹¹.
fn quarterSine(t: vec4f) -> vec4f {
  let s = t * t;
  return t * (((((-3.5988432e-6 * s + 1.6044118e-4) * s - 4.6817541e-3) * s + 7.9692626e-2) * s - 0.6459641) * s + 1.5707963);
}

// The standard normal number behind a row's noise.
fn drawNoise(row: u32) -> Scalar {
  const UNIT = 0x1p-23f;
  let state = stepState(0x80000000u + row);
  let square = select(-2f, -1f, COMPLEX) * log((f32(drawWord(state, 0) >> 9) + 0.5) * UNIT);
  // In quarter turns, from −2 to 2.
  let angle = 2 * (f32(drawWord(state, 1) >> 8) * UNIT - 1);
  let cosineAndSine = quarterSine(vec4f(1 - abs(angle), sign(angle) * (1 - abs(1 - abs(angle))), 0, 0)).xy;
  return scalar(sqrt(max(square, 0)) * cosineAndSine);
}
