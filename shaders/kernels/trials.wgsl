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
  stretch: u32,
  // The rows to draw from.
  rows: u32,
  // From here on, all but `relaxation` and `quantile` describe a fresh problem: see src/core/fresh.ts.
  cols: u32,
  corruptShare: u32,
  relaxation: f32,
  quantile: f32,
  mean: f32,
  spread: f32,
  solutionScale: f32,
  noise: f32,
}

alias Rows = array<u32, ROWS_PER_STEP>;

@group(1) @binding(0) var<uniform> chunk: Chunk;
@group(1) @binding(2) var<storage, read_write> errors: array<f32>;

// Its place in the batch.
var<private> trial: u32;
// The number that the rule keeps from step to step. Between chunks it lies after the trial's vectors.
var<private> memory: f32;

fn takeStep(step: u32) {
  var rows = pickRows(step);
  for (var i = 0u; i < ROWS_PER_STEP; i++) { rows[i] = takeRow(rows[i], i); }
  lagWeight = f32(inStretch(averagedBy(step)));
  applyRule(rows, step);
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
    sum += abs2(rowWeight(row) * residual(row, vector));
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
fn main(invocation: Invocation, grid: Grid) {
  if onlyChecksTeams(invocation, grid) { return; }
  trial = joinTeam(invocation);
  fetchVectors(trial);
  startStream(chunk.firstTrial + trial, chunk.seed);
  openTrial();
  relaxation = chunk.relaxation;
  if REMEMBERS { memory = firstOf(vectors[addressOf(VECTORS, 0)]); }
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
  // A step has summed over the team, so every lane has read the old number by now.
  if REMEMBERS && lane == 0 && chunk.endStep > chunk.firstStep { vectors[addressOf(VECTORS, 0)] = Packet(memory); }
}
