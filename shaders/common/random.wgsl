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

// The standard normal number behind a row's noise. It is as exact as the device's logarithm and cosine.
fn drawNoise(row: u32) -> Scalar {
  const UNIT = 0x1p-23f;
  let state = stepState(0x80000000u + row);
  let square = select(-2f, -1f, COMPLEX) * log((f32(drawWord(state, 0) >> 9) + 0.5) * UNIT);
  let angle = (f32(drawWord(state, 1) >> 8) * UNIT - 1) * radians(180);
  return scalar(sqrt(max(square, 0)) * vec2f(cos(angle), sin(angle)));
}
