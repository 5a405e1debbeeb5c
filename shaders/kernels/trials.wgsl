// Independent trials: one team takes one trial through a chunk of steps, and records its errors.
// The host pads the batch to whole work groups, so control flow is uniform throughout.

struct Chunk {
  firstStep: u32,
  endStep: u32,
  firstRecord: u32,
  records: u32,
  recordEvery: u32,
  firstTrial: u32,
  seed: vec2u,
}

alias Rows = array<u32, ROWS_PER_STEP>;

@group(1) @binding(0) var<uniform> chunk: Chunk;
@group(1) @binding(2) var<storage, read_write> errors: array<f32>;

fn residual(row: u32) -> Scalar {
  return rhs(row) - scalar(teamSum(vec4f(partsOf(dotShare(row, X)), 0, 0)).xy);
}

fn project(rows: Rows) {
  if ROWS_PER_STEP == 1 {
    addRow(rows[0], residual(rows[0]), X);
  } else {
    projectPair(rows[0], rows[ROWS_PER_STEP - 1]);
  }
}

fn measure() -> f32 {
  var sum = 0f;
  if KNOWS_SOLUTION {
    for (var slot = 0u; slot < slots(); slot++) { sum += packetAbs2(load(X, slot) - solutionPacket(slot)); }
    return sqrt(teamSum(vec4f(sum, 0, 0, 0)).x);
  }
  for (var row = 0u; row < system.rows; row++) { sum += abs2(rowWeight(row) * residual(row)); }
  return sqrt(sum);
}

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation) {
  let trial = joinTeam(invocation);
  fetchVectors(trial);
  startPicks(trial);
  var step = chunk.firstStep;
  for (var i = 0u; i <= chunk.records; i++) {
    let recorded = i < chunk.records;
    let pause = select(chunk.endStep, min((chunk.firstRecord + i) * chunk.recordEvery, chunk.endStep), recorded);
    for (; step < pause; step++) { project(pickRows(step)); }
    if recorded {
      let error = measure();
      if lane == 0 { errors[trial * chunk.records + i] = error; }
    }
  }
  flushVectors();
}
