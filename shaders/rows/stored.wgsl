// The solution and right-hand side that the host uploaded.

fn solutionWord(slot: u32) -> vec4f { return bitcast<vec4f>(word(system.solutionAt + packetOf(slot))); }

fn rhs(row: u32) -> Scalar {
  let stored = scalar(bitcast<vec2f>(word(system.recordsAt + row).xy));
  if !NOISY { return stored; }
  return stored + bitcast<f32>(word(system.noiseAt + row / 4)[row % 4]) * drawNoise(row);
}

fn rowWeight(row: u32) -> f32 { return bitcast<f32>(word(system.recordsAt + row).z); }

// These have work to do only in fresh.wgsl.
fn openTrial() {}
fn takeRow(row: u32, place: u32) -> u32 { return row; }
