// The generator of src/core/random.ts, bit for bit.

var<private> keyOffset: u32;
var<private> keyStride: u32;

fn scramble(bits: u32) -> u32 {
  var h = (bits ^ (bits >> 16)) * 0x7feb352du;
  h = (h ^ (h >> 15)) * 0x846ca68bu;
  return h ^ (h >> 16);
}

fn startPicks(trial: u32) {
  keyOffset = scramble(scramble((chunk.firstTrial + trial) ^ chunk.seed.x) + chunk.seed.y);
  keyStride = scramble(keyOffset ^ chunk.seed.x) | 1;
}

fn stepState(step: u32) -> u32 { return scramble(step ^ keyOffset); }
fn drawWord(state: u32, draw: u32) -> u32 { return scramble(state + (draw + 1) * keyStride); }
