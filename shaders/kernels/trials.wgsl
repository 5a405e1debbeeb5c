// Independent trials: one team takes one trial through a chunk of steps, and records its errors.
// The host pads the batch to whole work groups, so control flow is uniform throughout.

struct Chunk {
  firstStep: u32,
  endStep: u32,
  firstRecord: u32,
  firstPart: u32,
  parts: u32,
  firstTrial: u32,
  seed: vec2u,
  switchAt: u32,
  averageFrom: u32,
  // ROWS_PER_STEP again, for loops that must not be unrolled.
  rowsPerStep: u32,
  recordEvery: u32,
  rowsPerPart: u32,
  partsPerRecord: u32,
  relaxation: f32,
  stretch: u32,
}

alias Rows = array<u32, ROWS_PER_STEP>;

@group(1) @binding(0) var<uniform> chunk: Chunk;
@group(1) @binding(2) var<storage, read_write> errors: array<f32>;

// Its place in the batch.
var<private> trial: u32;

fn rowDot(row: u32, vector: u32) -> Scalar { return scalar(teamSum(vec4f(partsOf(dotShare(row, vector)), 0, 0)).xy); }

fn takeStep(step: u32) {
  var rows = pickRows(step);
  lagWeight = f32(inStretch(averagedBy(step)));
  if ROWS_PER_STEP == 1 || (HYBRID && step >= chunk.switchAt) {
    for (var i = 0u; i < ROWS_PER_STEP; i++) { moveAlong(rows[i], rhs(rows[i]) - rowDot(rows[i], X)); }
  } else if ROWS_PER_STEP == 2 {
    projectPair(rows[0], rows[ROWS_PER_STEP - 1]);
  } else {
    projectBlock(rows);
  }
  if AVERAGES { endStretch(averagedBy(step + 1)); }
}

fn errorOf(vector: u32, part: u32) -> f32 {
  var sum = 0f;
  if KNOWS_SOLUTION {
    for (var slot = 0u; slot < slots(); slot++) { sum += packetAbs2(load(vector, slot) - solutionPacket(slot)); }
    return sqrt(teamSum(vec4f(sum, 0, 0, 0)).x);
  }
  let end = min(system.rows, (part + 1) * chunk.rowsPerPart);
  for (var row = part * chunk.rowsPerPart; row < end; row++) {
    sum += abs2(rowWeight(row) * (rhs(row) - rowDot(row, vector)));
  }
  return sqrt(sum);
}

fn measure(step: u32, part: u32) -> f32 {
  if !AVERAGES { return errorOf(X, part); }
  fence();
  for (var slot = 0u; slot < slots(); slot++) { store(SCRATCH, slot, meanAt(slot, averagedBy(step))); }
  fence();
  let error = errorOf(SCRATCH, part);
  fence();
  for (var slot = 0u; slot < slots(); slot++) { store(SCRATCH, slot, Packet()); }
  return error;
}

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation) {
  trial = joinTeam(invocation);
  fetchVectors(trial);
  startStream(chunk.firstTrial + trial, chunk.seed);
  relaxation = chunk.relaxation;
  var step = chunk.firstStep;
  for (var i = 0u; i <= chunk.parts; i++) {
    let recorded = i < chunk.parts;
    let record = chunk.firstRecord + (chunk.firstPart + i) / chunk.partsPerRecord;
    let pause = select(chunk.endStep, min(record * chunk.recordEvery, chunk.endStep), recorded);
    for (; step < pause; step++) { takeStep(step); }
    if recorded {
      let error = measure(step, (chunk.firstPart + i) % chunk.partsPerRecord);
      if lane == 0 { errors[trial * chunk.parts + i] = error; }
    }
  }
  flushVectors();
}
