// Dense rows, padded with zeros to fill every slot. A function named …Share gives one lane's part of a sum.

alias Packet = vec4f;

fn rowPacket(row: u32, slot: u32) -> Packet { return bitcast<vec4f>(word(row * packets() + packetOf(slot))); }
fn solutionPacket(slot: u32) -> Packet { return bitcast<vec4f>(word(system.solutionAt + packetOf(slot))); }
fn packetAbs2(packet: Packet) -> f32 { return dot(packet, packet); }

fn dotShare(row: u32, vector: u32) -> Scalar {
  var sum = Scalar();
  for (var slot = 0u; slot < slots(); slot++) { sum += packetDot(rowPacket(row, slot), load(vector, slot)); }
  return sum;
}

// vector += multiple · conj(row)
fn addRow(row: u32, multiple: Scalar, vector: u32) {
  for (var slot = 0u; slot < slots(); slot++) {
    store(vector, slot, load(vector, slot) + packetTimes(multiple, packetConj(rowPacket(row, slot))));
  }
}
