// A team's vectors. Lane l holds packets l, l + LANES, …, one in each of its slots, so loads coalesce.
// They stay in registers for a whole dispatch if they fit, and in storage otherwise.

const X = 0u;
// A run has as many of these as it needs: see src/backends/averaging.ts for the lag and the anchor.
const LAG = min(1u, VECTORS - 1);
const ANCHOR = min(2u, VECTORS - 1);
const SCRATCH = VECTORS - 1;

@group(1) @binding(1) var<storage, read_write> vectors: array<Packet>;

var<private> registers: array<array<Packet, REGISTER_SLOTS>, VECTORS>;
var<private> firstPacket: u32;

// In registers the count is a constant, with no load behind it, so loops over it unroll and no index is left to run
// time. Otherwise it comes from a uniform, which keeps drivers from unrolling long loops: that takes them many
// seconds.
fn slots() -> u32 {
  if IN_REGISTERS { return REGISTER_SLOTS; }
  return system.slots;
}
fn packets() -> u32 { return slots() * LANES; }
fn packetOf(slot: u32) -> u32 { return slot * LANES + lane; }
fn addressOf(vector: u32, packet: u32) -> u32 { return firstPacket + vector * packets() + packet; }

fn load(vector: u32, slot: u32) -> Packet {
  if IN_REGISTERS { return registers[vector][slot]; }
  return vectors[addressOf(vector, packetOf(slot))];
}

fn store(vector: u32, slot: u32, value: Packet) {
  if IN_REGISTERS {
    registers[vector][slot] = value;
  } else {
    vectors[addressOf(vector, packetOf(slot))] = value;
  }
}

fn fetchVectors(team: u32) {
  firstPacket = team * (VECTORS + u32(REMEMBERS)) * packets();
  if !IN_REGISTERS { return; }
  for (var vector = 0u; vector < VECTORS; vector++) {
    for (var slot = 0u; slot < slots(); slot++) {
      registers[vector][slot] = vectors[addressOf(vector, packetOf(slot))];
    }
  }
}

fn flushVectors() {
  if !IN_REGISTERS { return; }
  for (var vector = 0u; vector < VECTORS; vector++) {
    for (var slot = 0u; slot < slots(); slot++) {
      vectors[addressOf(vector, packetOf(slot))] = registers[vector][slot];
    }
  }
}

// What a step's change is multiplied by on its way into x, and then again on its way into the lag.
var<private> relaxation: f32 = 1;
var<private> lagWeight: f32;

fn rowDot(row: u32, vector: u32) -> Scalar { return scalar(teamSum(vec4f(partsOf(dotShare(row, vector)), 0, 0)).xy); }
fn residual(row: u32, vector: u32) -> Scalar { return rhs(row) - rowDot(row, vector); }

fn moveAlong(row: u32, multiple: Scalar) {
  addRow(row, relaxation * multiple, X);
  if AVERAGES { addRow(row, lagWeight * relaxation * multiple, LAG); }
}
