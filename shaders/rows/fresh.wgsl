// The trial's own system of src/core/fresh.ts, with the functions of stored.wgsl. No row is stored: its entries are
// drawn again wherever they are read, which costs a GPU less than to load them. A row is known by its place in the
// step.

const SOLUTION = select(1u, 3u, AVERAGES);
// Places in the trial's stream that no step reaches.
const FIRST_ROW = 0xc0000000u;
const SOLUTION_STEP = 0xffffffffu;

struct MadeRow {
  state: u32,
  inverseNorm: f32,
  rhs: f32,
}

var<private> made: array<MadeRow, ROWS_PER_STEP>;
var<private> corruptDeviation: f32;

fn uniformsAt(state: u32, draws: vec4u) -> vec4f {
  let words = vec4u(drawWord(state, draws.x), drawWord(state, draws.y), drawWord(state, draws.z), drawWord(state, draws.w));
  return vec4f((bitcast<vec4i>(words) >> vec4u(8)) | vec4i(1)) * 0x1p-23f;
}

fn normalsAt(state: u32, indices: vec4u) -> vec4f {
  let squares = -2 * log(abs(uniformsAt(state, 2 * indices)));
  return sqrt(max(squares, vec4f())) * quarterSine(uniformsAt(state, 2 * indices + 1));
}

fn columnsOf(packet: u32) -> vec4u { return 4 * packet + vec4u(0, 1, 2, 3); }
fn padded(values: vec4f, packet: u32) -> vec4f { return select(vec4f(), values, columnsOf(packet) < vec4u(chunk.cols)); }

fn entries(state: u32, packet: u32) -> vec4f {
  let indices = columnsOf(packet) + 1;
  if IS_NORMAL { return padded(chunk.mean + chunk.spread * normalsAt(state, indices), packet); }
  return padded(chunk.mean + chunk.spread * uniformsAt(state, 2 * indices), packet);
}

fn openTrial() {
  var sums = vec4f();
  for (var slot = 0u; slot < slots(); slot++) {
    let values = chunk.solutionScale * padded(normalsAt(stepState(SOLUTION_STEP), columnsOf(packetOf(slot))), packetOf(slot));
    store(SOLUTION, slot, values);
    sums += vec4f(dot(values, vec4f(1)), dot(values, values), 0, 0);
  }
  sums = teamSum(sums);
  let typical = length(vec3f(chunk.mean * sums.x, chunk.spread * sqrt(sums.y / select(3f, 1f, IS_NORMAL)), chunk.noise));
  corruptDeviation = length(vec2f(chunk.noise, f32(CORRUPTION) * typical));
}

fn takeRow(row: u32, place: u32) -> u32 {
  let state = stepState(FIRST_ROW + row);
  var sums = vec4f();
  for (var slot = 0u; slot < slots(); slot++) {
    let values = entries(state, packetOf(slot));
    sums += vec4f(dot(values, values), dot(values, load(SOLUTION, slot)), 0, 0);
  }
  sums = teamSum(sums);
  // The product wraps round, once for each corrupt row.
  let deviation = select(chunk.noise, corruptDeviation, row * chunk.corruptShare < chunk.corruptShare);
  let inverseNorm = select(1, inverseSqrt(sums.x), sums.x > 0);
  made[place] = MadeRow(state, inverseNorm, inverseNorm * (sums.y + deviation * normalsAt(state, vec4u()).x));
  return place;
}

fn rowWord(row: u32, packet: u32) -> vec4f { return made[row].inverseNorm * entries(made[row].state, packet); }
fn solutionWord(slot: u32) -> vec4f { return load(SOLUTION, slot); }
fn rhs(row: u32) -> Scalar { return made[row].rhs; }
fn rowWeight(row: u32) -> f32 { return 1; }
