// The system, as one array of 16-byte words: the entries of A, a record for each row, the solution, and then
// the deviation of any noise in each row.

struct SystemShape {
  rows: u32,
  recordsAt: u32,
  solutionAt: u32,
  slots: u32,
  noiseAt: u32,
  // The floats from one dense row to the next, and those of them that are entries.
  stride: u32,
  width: u32,
}

@group(0) @binding(0) var<uniform> system: SystemShape;
