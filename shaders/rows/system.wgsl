// The system, as one array of 16-byte words: the entries of A, a record for each row, the solution, and then
// the deviation of any noise in each row.

struct SystemShape {
  rows: u32,
  recordsAt: u32,
  solutionAt: u32,
  slots: u32,
  noiseAt: u32,
}

@group(0) @binding(0) var<uniform> system: SystemShape;

fn rhs(row: u32) -> Scalar {
  let stored = scalar(bitcast<vec2f>(word(system.recordsAt + row).xy));
  if !NOISY { return stored; }
  return stored + bitcast<f32>(word(system.noiseAt + row / 4)[row % 4]) * drawNoise(row);
}

fn rowWeight(row: u32) -> f32 { return bitcast<f32>(word(system.recordsAt + row).z); }
