// Dense rows. One load of a row serves both products: each lane keeps its columns of the input and of Aᴴu, in registers
// if they fit. The gather then adds up the teams' sums.

var<private> inputs: array<mat4x4f, REGISTER_SLOTS>;
var<private> totals: array<mat4x4f, REGISTER_SLOTS>;
var<private> loaded: array<vec4f, REGISTER_SLOTS>;

fn packetsIn(row: u32) -> u32 { return (system.width + 3) / 4; }
fn bitsAt(row: u32, packet: u32) -> vec4u { return rowBits(row, packet); }
fn columnAt(row: u32, packet: u32, i: u32) -> u32 { return (4 * packet + i) / PARTS; }

fn ownSlots() -> u32 {
  if IN_REGISTERS { return REGISTER_SLOTS; }
  return task.slots;
}

fn loadFour(first: u32, slot: u32) -> mat4x4f {
  let at = first + 4 * packetOf(slot);
  if packetOf(slot) >= packetsIn(0) { return mat4x4f(); }
  return mat4x4f(cells[at], cells[at + 1], cells[at + 2], cells[at + 3]);
}

fn storeFour(first: u32, slot: u32, value: mat4x4f) {
  if packetOf(slot) >= packetsIn(0) { return; }
  for (var i = 0u; i < 4; i++) { cells[first + 4 * packetOf(slot) + i] = value[i]; }
}

fn openSums(sumsAt: u32) {
  for (var slot = 0u; slot < ownSlots(); slot++) {
    if IN_REGISTERS { inputs[slot] = loadFour(inPlane(INPUT, 0), slot); } else { storeFour(sumsAt, slot, mat4x4f()); }
  }
}

fn closeSums(sumsAt: u32) {
  for (var slot = 0u; IN_REGISTERS && slot < REGISTER_SLOTS; slot++) { storeFour(sumsAt, slot, totals[slot]); }
}

// A complex row acts as two real ones: its conjugate, and itself with the parts swapped.
fn productShare(row: u32, factor: f32) -> Cells {
  var sum = Cells();
  for (var slot = 0u; slot < ownSlots(); slot++) {
    let a = scaledBits(rowBits(row, packetOf(slot)), factor);
    var input: mat4x4f;
    if IN_REGISTERS {
      loaded[slot] = a;
      input = inputs[slot];
    } else {
      input = loadFour(inPlane(INPUT, 0), slot);
    }
    sum[0] += input * packetConj(a);
    if COMPLEX { sum[1] += input * a.yxwz; }
  }
  return sum;
}

fn outer(u: vec4f, a: vec4f) -> mat4x4f { return mat4x4f(u * a.x, u * a.y, u * a.z, u * a.w); }

fn adjointOf(a: vec4f, u: Cells) -> mat4x4f {
  if !COMPLEX { return outer(u[0], a); }
  return outer(u[0], packetConj(a)) + outer(u[1], a.yxwz);
}

fn addAdjoint(sumsAt: u32, row: u32, factor: f32, u: Cells) {
  for (var slot = 0u; slot < ownSlots(); slot++) {
    if IN_REGISTERS {
      totals[slot] += adjointOf(loaded[slot], u);
    } else {
      storeFour(sumsAt, slot, loadFour(sumsAt, slot) + adjointOf(scaledBits(rowBits(row, packetOf(slot)), factor), u));
    }
  }
}

fn termCount(column: u32) -> u32 { return task.teams; }
fn termOf(column: u32, team: u32) -> Cells { return loadCells(task.sumsAt + team * task.teamCells, column); }
