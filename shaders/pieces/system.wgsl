// The system, as one array of 16-byte words: the entries of A, a record for each row, then the solution.
// It is cut into banks of one binding each. A line with the marker BANK_ID is repeated for every bank.

struct SystemShape {
  rows: u32,
  recordsAt: u32,
  solutionAt: u32,
  slots: u32,
}

@group(0) @binding(0) var<uniform> system: SystemShape;
@group(0) @binding(BANK_ID + 1) var<storage, read> bankBANK_ID: array<vec4u>;

fn word(index: u32) -> vec4u {
  if BANKS == 1 { return bank0[index]; }
  switch index / BANK_WORDS {
    case BANK_ID: { return bankBANK_ID[index % BANK_WORDS]; }
    default: { return vec4u(); }
  }
}

fn rhs(row: u32) -> Scalar { return scalar(bitcast<vec2f>(word(system.recordsAt + row).xy)); }
fn rowWeight(row: u32) -> f32 { return bitcast<f32>(word(system.recordsAt + row).z); }
