// Dense rows. One load of a row serves both products: each lane keeps its columns of the input and of Aᴴu, in registers
// if they fit. The gather then adds up the teams' sums. A line with the marker REGISTER_SLOT_ID is repeated for every
// slot.

var<private> inputs: array<mat4x4f, REGISTER_SLOTS>;
var<private> totals: array<mat4x4f, REGISTER_SLOTS>;
var<private> loaded: array<vec4f, REGISTER_SLOTS>;

fn packetsIn(row: u32) -> u32 { return (system.width + 3) / 4; }
fn bitsAt(row: u32, packet: u32) -> vec4u { return rowBits(row, packet); }
fn columnAt(row: u32, packet: u32, i: u32) -> u32 { return (4 * packet + i) / PARTS; }

fn loadFour(first: u32, slot: u32) -> mat4x4f {
  let at = first + 4 * packetOf(slot);
  if packetOf(slot) >= packetsIn(0) { return mat4x4f(); }
  return mat4x4f(cells[at], cells[at + 1], cells[at + 2], cells[at + 3]);
}

fn storeFour(first: u32, slot: u32, value: mat4x4f) {
  if packetOf(slot) >= packetsIn(0) { return; }
  let at = first + 4 * packetOf(slot);
  cells[at] = value[0];
  cells[at + 1] = value[1];
  cells[at + 2] = value[2];
  cells[at + 3] = value[3];
}

fn packetAt(row: u32, slot: u32, factor: f32) -> vec4f { return scaledBits(rowBits(row, packetOf(slot)), factor); }

// A complex row acts as two real ones: its conjugate, and itself with the parts swapped.
fn productOf(a: vec4f, input: mat4x4f) -> Cells {
  if !COMPLEX { return Cells(input * a, vec4f()); }
  return Cells(input * packetConj(a), input * a.yxwz);
}

fn outer(u: vec4f, a: vec4f) -> mat4x4f { return mat4x4f(u * a.x, u * a.y, u * a.z, u * a.w); }

fn adjointOf(a: vec4f, u: Cells) -> mat4x4f {
  if !COMPLEX { return outer(u[0], a); }
  return outer(u[0], packetConj(a)) + outer(u[1], a.yxwz);
}

fn slotsInStorage() -> u32 { return select(task.slots, 0, IN_REGISTERS); }

// Software drivers have many slots, and take seconds to compile each load or store that is written out. So these go
// through a loop that cannot be unrolled. On hardware it has a few turns, and can.
fn slotsToStage() -> u32 { return select(0, select(task.slots, REGISTER_SLOTS, REGISTER_SLOTS <= 4), IN_REGISTERS); }

fn openSums(sumsAt: u32) {
  var staged: array<mat4x4f, REGISTER_SLOTS>;
  for (var slot = 0u; slot < slotsToStage(); slot++) { staged[slot] = loadFour(inPlane(INPUT, 0), slot); }
  inputs[REGISTER_SLOT_ID] = staged[REGISTER_SLOT_ID];
  for (var slot = 0u; slot < slotsInStorage(); slot++) { storeFour(sumsAt, slot, mat4x4f()); }
}

fn closeSums(sumsAt: u32) {
  var staged: array<mat4x4f, REGISTER_SLOTS>;
  staged[REGISTER_SLOT_ID] = totals[REGISTER_SLOT_ID];
  for (var slot = 0u; slot < slotsToStage(); slot++) { storeFour(sumsAt, slot, staged[slot]); }
}

fn productShare(row: u32, factor: f32) -> Cells {
  var sum = Cells();
  if IN_REGISTERS { loaded[REGISTER_SLOT_ID] = packetAt(row, REGISTER_SLOT_ID, factor); }
  if IN_REGISTERS { sum += productOf(loaded[REGISTER_SLOT_ID], inputs[REGISTER_SLOT_ID]); }
  for (var slot = 0u; slot < slotsInStorage(); slot++) {
    sum += productOf(packetAt(row, slot, factor), loadFour(inPlane(INPUT, 0), slot));
  }
  return sum;
}

fn addAdjoint(sumsAt: u32, row: u32, factor: f32, u: Cells) {
  if IN_REGISTERS { totals[REGISTER_SLOT_ID] += adjointOf(loaded[REGISTER_SLOT_ID], u); }
  for (var slot = 0u; slot < slotsInStorage(); slot++) {
    storeFour(sumsAt, slot, loadFour(sumsAt, slot) + adjointOf(packetAt(row, slot, factor), u));
  }
}

fn termCount(column: u32) -> u32 { return task.teams; }
fn termOf(column: u32, team: u32) -> Cells { return loadCells(task.sumsAt + team * task.teamCells, column); }
