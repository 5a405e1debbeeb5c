// The system, as one array of 16-byte words: the entries of A, a record for each row, then the solution.

struct SystemShape {
  rows: u32,
  recordsAt: u32,
  solutionAt: u32,
  slots: u32,
}

struct Entry {
  column: u32,
  value: Scalar,
}

@group(0) @binding(0) var<uniform> system: SystemShape;

fn rhs(row: u32) -> Scalar { return scalar(bitcast<vec2f>(word(system.recordsAt + row).xy)); }
fn rowWeight(row: u32) -> f32 { return bitcast<f32>(word(system.recordsAt + row).z); }
