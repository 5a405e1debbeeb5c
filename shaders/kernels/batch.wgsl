// One team solves one system, by the method of src/batch/method.ts. Rows come eight at a time, and one Householder
// reflection for each column folds them into R. b is the last column. Lane l keeps columns l, l + LANES, … of those
// rows in registers, so neighbouring lanes load neighbouring entries. A line with the marker REGISTER_SLOT_ID is
// repeated for each.

struct Batch {
  count: u32,
  rows: u32,
  // Floats from one system's A to the next.
  matrixStep: u32,
  isWeighted: u32,
  damping: f32,
  // c·u
  roundings: f32,
}

// NaN and infinity mean nothing to a shader, so all that may hold them is bits.
@group(0) @binding(0) var<uniform> batch: Batch;
@group(0) @binding(1) var<storage, read> matrices: array<u32>;
@group(0) @binding(2) var<storage, read> rhs: array<u32>;
@group(0) @binding(3) var<storage, read> weights: array<u32>;
@group(0) @binding(4) var<storage, read_write> solutions: array<u32>;
@group(0) @binding(5) var<storage, read_write> estimates: array<u32>;
@group(0) @binding(6) var<storage, read_write> residuals: array<u32>;

const WIDTH = COLS + 1;
const INFINITE = 0x7f800000u;
const NOT_A_NUMBER = 0x7fc00000u;
const LEAST_NORMAL = 0x00800000u;
const LEAST = 0x1p-100f;
const MOST = 0x1p120f;

// Eight rows of a column.
alias Rows = mat2x4f;

struct Reflection {
  below: Rows,
  head: f32,
  factor: f32,
}

struct Shared {
  // R by rows. Under its diagonal goes the transposed inverse.
  R: array<f32, WIDTH * WIDTH>,
  scales: array<f32, WIDTH>,
  x: array<f32, WIDTH>,
  // Two, so that the next can be written while the last is read.
  reflections: array<Reflection, 2>,
}

var<workgroup> ofTeams: array<Shared, TEAMS>;
var<private> own: u32;
var<private> system: u32;
var<private> columns: array<Rows, REGISTER_SLOTS>;
var<private> largest: array<f32, REGISTER_SLOTS>;
var<private> largestRhs: f32;
var<private> isSpoilt: bool;

fn meet() {
  if LANES > 1 { workgroupBarrier(); }
}

fn columnOf(slot: u32) -> u32 { return slot * LANES + lane; }
fn magnitude(bits: u32) -> u32 { return bits & 0x7fffffffu; }
fn scaleOf(size: f32) -> f32 { return bitcast<f32>(0x7f000000u - (bitcast<u32>(clamp(size, LEAST, MOST)) & INFINITE)); }
fn largestOf(rows: Rows) -> f32 {
  let four = max(abs(rows[0]), abs(rows[1]));
  return max(max(four.x, four.y), max(four.z, four.w));
}

// 0 past the last row.
fn rootOf(row: u32) -> f32 {
  if row >= batch.rows || batch.isWeighted == 0 { return f32(row < batch.rows); }
  let bits = weights[system * batch.rows + row];
  let isSound = bits < INFINITE || magnitude(bits) == 0;
  isSpoilt |= !isSound;
  // A weight too small for a normal number must not pass for 0.
  isSpoilt |= magnitude(bits) > 0 && bits < LEAST_NORMAL;
  return sqrt(bitcast<f32>(select(0, magnitude(bits), isSound)));
}

fn fourRoots(row: u32) -> vec4f { return vec4f(rootOf(row), rootOf(row + 1), rootOf(row + 2), rootOf(row + 3)); }

fn fourEntries(row: u32, column: u32, roots: vec4f) -> vec4f {
  let rows = min(row + vec4u(0, 1, 2, 3), vec4u(batch.rows - 1));
  var bits: vec4u;
  if column < COLS {
    let at = system * batch.matrixStep + rows * COLS + column;
    bits = vec4u(matrices[at.x], matrices[at.y], matrices[at.z], matrices[at.w]);
  } else {
    let at = system * batch.rows + rows;
    bits = vec4u(rhs[at.x], rhs[at.y], rhs[at.z], rhs[at.w]);
  }
  bits = select(vec4u(), bits, roots > vec4f());
  let sizes = bits & vec4u(0x7fffffffu);
  // Past this, the weighted entry could overflow.
  let isLarge = sizes >= bitcast<vec4u>(MOST / max(roots, vec4f(1)));
  isSpoilt |= any(isLarge);
  if column == COLS && any(sizes > vec4u()) {
    largestRhs = max(largestRhs, bitcast<f32>(clamp(max(max(sizes.x, sizes.y), max(sizes.z, sizes.w)), LEAST_NORMAL, bitcast<u32>(MOST))));
  }
  return roots * bitcast<vec4f>(select(bits, vec4u(), isLarge));
}

fn startColumn(slot: u32) {
  let column = columnOf(slot);
  if column > COLS { return; }
  largest[slot] = select(batch.damping, 0, column == COLS);
  for (var i = 0u; i <= column; i++) { ofTeams[own].R[i * WIDTH + column] = select(0, largest[slot] * scaleOf(largest[slot]), i == column); }
}

// If the column's scale falls, so does that of its part of R.
fn loadColumn(slot: u32, row: u32, roots: Rows) {
  let column = columnOf(slot);
  if column > COLS { return; }
  let rows = Rows(fourEntries(row, column, roots[0]), fourEntries(row + 4, column, roots[1]));
  let before = scaleOf(largest[slot]);
  largest[slot] = max(largest[slot], largestOf(rows));
  let scale = scaleOf(largest[slot]);
  columns[slot] = rows * scale;
  let change = ldexp(1f, max(-126, exponentOf(scale) - exponentOf(before)));
  for (var i = 0u; scale != before && i <= column; i++) { ofTeams[own].R[i * WIDTH + column] *= change; }
}

fn reflectionOf(j: u32, below: Rows) -> Reflection {
  let pivot = ofTeams[own].R[j * WIDTH + j];
  let squares = pivot * pivot + dot(below[0], below[0]) + dot(below[1], below[1]);
  // It has the other sign than the pivot, so that their difference does not cancel.
  let diagonal = select(1f, -1f, pivot >= 0) * sqrt(squares);
  ofTeams[own].R[j * WIDTH + j] = diagonal;
  return Reflection(below, pivot - diagonal, select(0, 1 / min(diagonal * (pivot - diagonal), -LEAST), squares >= LEAST));
}

fn reflectColumn(slot: u32, j: u32, by: Reflection) {
  let column = columnOf(slot);
  if column <= j || column > COLS { return; }
  let entry = ofTeams[own].R[j * WIDTH + column];
  let along = by.factor * (by.head * entry + dot(by.below[0], columns[slot][0]) + dot(by.below[1], columns[slot][1]));
  ofTeams[own].R[j * WIDTH + column] = entry + along * by.head;
  columns[slot] += by.below * along;
}

fn endColumn(slot: u32) {
  let column = columnOf(slot);
  if column > COLS { return; }
  ofTeams[own].scales[column] = scaleOf(largest[slot]);
  isSpoilt |= largest[slot] < LEAST && (column < COLS || largestRhs > 0);
}

fn factor() {
  startColumn(REGISTER_SLOT_ID);
  for (var row = 0u; row < batch.rows; row += 8) {
    let roots = Rows(fourRoots(row), fourRoots(row + 4));
    loadColumn(REGISTER_SLOT_ID, row, roots);
    for (var j = 0u; j < WIDTH; j++) {
      var below: Rows;
      if j == columnOf(REGISTER_SLOT_ID) { below = columns[REGISTER_SLOT_ID]; }
      var by: Reflection;
      if j % LANES == lane { by = reflectionOf(j, below); }
      if LANES > 1 {
        if j % LANES == lane { ofTeams[own].reflections[j % 2] = by; }
        meet();
        by = ofTeams[own].reflections[j % 2];
      }
      reflectColumn(REGISTER_SLOT_ID, j, by);
    }
    meet();
  }
  endColumn(REGISTER_SLOT_ID);
  meet();
}

// A pivot that is far too small is raised, which keeps every number finite and still shows in the condition.
fn overPivot(value: f32, k: u32) -> f32 {
  let pivot = ofTeams[own].R[k * WIDTH + k];
  return clamp(value / select(pivot, 0x1p-40f, abs(pivot) < 0x1p-40f), -0x1p40f, 0x1p40f);
}

// Works out row i of the inverse, and from that x[i] in the scaled units. Gives x[i], and the squared norms of that row
// and of column i of R.
fn solveFor(i: u32) -> vec3f {
  let first = overPivot(1, i);
  var found = vec3f(first * ofTeams[own].R[i * WIDTH + COLS], first * first, 0);
  for (var k = i + 1; k < COLS; k++) {
    var sum = first * ofTeams[own].R[i * WIDTH + k];
    for (var j = i + 1; j < k; j++) { sum += ofTeams[own].R[j * WIDTH + i] * ofTeams[own].R[j * WIDTH + k]; }
    let entry = overPivot(-sum, k);
    ofTeams[own].R[k * WIDTH + i] = entry;
    found += vec3f(entry * ofTeams[own].R[k * WIDTH + COLS], entry * entry, 0);
  }
  for (var j = 0u; j <= i; j++) { found.z += ofTeams[own].R[j * WIDTH + i] * ofTeams[own].R[j * WIDTH + i]; }
  return vec3f(clamp(found.x, -0x1p40f, 0x1p40f), found.yz);
}

fn exponentOf(scale: f32) -> i32 { return i32(bitcast<u32>(scale) >> 23) - 127; }

// The squared residuals of this lane's rows, with no weights, in units of `unit`.
fn residualShare(unit: f32) -> f32 {
  var squares = 0f;
  for (var row = lane; row < batch.rows; row += LANES) {
    if rootOf(row) == 0 { continue; }
    var miss = bitcast<f32>(rhs[system * batch.rows + row]);
    for (var j = 0u; j < COLS; j++) { miss -= bitcast<f32>(matrices[system * batch.matrixStep + row * COLS + j]) * ofTeams[own].x[j]; }
    squares += (miss * unit) * (miss * unit);
  }
  return squares;
}

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation) {
  let team = invocation.group.y * MAX_GROUPS * TEAMS + joinTeam(invocation);
  own = team % TEAMS;
  // The teams of a work group must meet, so spare ones repeat the last system.
  system = min(team, batch.count - 1);
  factor();

  let rhsScale = ofTeams[own].scales[COLS];
  var mostScale = 0f;
  for (var j = 0u; j < COLS; j++) { mostScale = max(mostScale, ofTeams[own].scales[j]); }
  // Eight sums over the team, which are named below. Only one lane has b, so its largest entry can go as a sum too.
  var norms = vec4f();
  var others = vec4f(0, 0, 0, largestRhs);
  for (var i = lane; i < COLS; i += LANES) {
    let found = solveFor(i);
    let scale = ofTeams[own].scales[i];
    let weight = ldexp(1f, max(-126, 2 * (exponentOf(scale) - exponentOf(mostScale))));
    let onB = ofTeams[own].R[i * WIDTH + COLS];
    let shift = exponentOf(scale) - exponentOf(rhsScale);
    let exponent = select(-1000, exponentOf(abs(found.x)) + shift, found.x != 0);
    isSpoilt |= exponent > 120;
    ofTeams[own].x[i] = select(0, ldexp(ldexp(found.x, shift / 2), shift - shift / 2), exponent > -127 && exponent <= 120);
    norms += vec4f(found.z * found.y, weight * found.y, weight * found.x * found.x, found.z * found.x * found.x);
    others += vec4f(onB * onB, 0, f32(exponent >= -100), 0);
  }
  norms = sqrt(teamSum(norms));
  others = teamSum(others + vec4f(0, f32(isSpoilt), 0, 0));
  let condition = norms.x;
  // These two are in units of `mostScale`, which cancels.
  let inverseNorm = norms.y;
  let solutionNorm = norms.z;
  let fittedNorm = norms.w;
  let squaresInRange = others.x;
  let isBad = others.y > 0;
  let keepsDigits = others.z > 0;
  let rhsSize = others.w;
  let rest = abs(ofTeams[own].R[WIDTH * WIDTH - 1]);
  var residual = rest / rhsScale;
  if batch.isWeighted == 1 || batch.damping > 0 {
    var share = 0f;
    if !isBad { share = residualShare(scaleOf(rhsSize)); }
    residual = sqrt(teamSum(vec4f(share)).x) / scaleOf(rhsSize);
  }
  if team >= batch.count { return; }
  for (var i = lane; i < COLS; i += LANES) { solutions[system * COLS + i] = select(bitcast<u32>(ofTeams[own].x[i]), NOT_A_NUMBER, isBad); }
  if lane > 0 { return; }

  let bound = batch.roundings * inverseNorm * (sqrt(squaresInRange + rest * rest) + fittedNorm + condition * rest);
  let isZero = rhsSize == 0;
  let isSound = !isBad && batch.roundings * condition < 0.1 && (isZero || (keepsDigits && 2 * bound < solutionNorm));
  let estimate = select(bound / max(solutionNorm - bound, LEAST), 0, isZero);
  estimates[system] = select(INFINITE, bitcast<u32>(estimate), isSound);
  residuals[system] = select(bitcast<u32>(residual), NOT_A_NUMBER, isBad);
}
