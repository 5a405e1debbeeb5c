// Rows as the caller gave them, with the functions of unit.wgsl. They are scaled as they are loaded, by what
// kernels/survey.wgsl has found. A row of weight 0 may hold NaN, so entries stay bits until their row is known to
// count.

struct Record {
  rhs: vec2f,
  // The y of the dual form.
  dual: vec2f,
  // Both are 0 for a row that holds a NaN.
  norm: f32,
  inverseNorm: f32,
  // The root of the weight.
  root: f32,
  // `inverseNorm`, but 0 for a row of weight 0.
  toUnit: f32,
}

@group(2) @binding(0) var<storage, read_write> records: array<Record>;

fn rowBits(row: u32, packet: u32) -> vec4u {
  let at = row * system.stride + 4 * packet;
  let isEntry = 4 * packet + vec4u(0, 1, 2, 3) < vec4u(system.width);
  if ALIGNED { return select(vec4u(), word(at / 4), isEntry); }
  return select(vec4u(), vec4u(floatBits(at), floatBits(at + 1), floatBits(at + 2), floatBits(at + 3)), isEntry);
}

fn scaledBits(bits: vec4u, factor: f32) -> vec4f { return factor * bitcast<vec4f>(select(bits, vec4u(), factor == 0)); }
fn onUnitRow(row: u32, bits: vec4u) -> vec4f { return scaledBits(bits, records[row].toUnit); }
fn rowWord(row: u32, packet: u32) -> vec4f { return onUnitRow(row, rowBits(row, packet)); }

// A team's kth row, of `run` in all. Neighbouring teams take neighbouring rows.
fn rowInRun(team: u32, run: u32, k: u32) -> u32 { return (team / TEAMS * run + k) * TEAMS + team % TEAMS; }

// Work groups past the limit of one dimension go on in the next.
fn teamsBefore(invocation: Invocation) -> u32 { return invocation.group.y * MAX_GROUPS * TEAMS; }
