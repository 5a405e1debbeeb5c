// Dense rows, padded with zeros to fill every slot. A function named …Share gives one lane's part of a sum.

alias Packet = vec4f;

fn rowPacket(row: u32, slot: u32) -> Packet { return rowWord(row, packetOf(slot)); }
fn solutionPacket(slot: u32) -> Packet { return solutionWord(slot); }
fn firstOf(packet: Packet) -> f32 { return packet.x; }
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

// Zeroes the vector in the row's columns, and sums the squares that were there.
fn drainShare(row: u32, vector: u32) -> f32 {
  var sum = 0f;
  for (var slot = 0u; slot < slots(); slot++) {
    sum += packetAbs2(load(vector, slot));
    store(vector, slot, Packet());
  }
  return sum;
}

// Lanes never touch each other's packets.
fn fence() {}

// Σ a_r · conj(a_s)
fn innerShare(r: u32, s: u32) -> Scalar {
  var sum = Scalar();
  for (var slot = 0u; slot < slots(); slot++) { sum += packetDot(rowPacket(r, slot), packetConj(rowPacket(s, slot))); }
  return sum;
}

// ‖a_r − σa_s‖²
fn gapShare(r: u32, s: u32, sigma: Scalar) -> f32 {
  var sum = 0f;
  for (var slot = 0u; slot < slots(); slot++) {
    sum += packetAbs2(rowPacket(r, slot) - packetTimes(sigma, rowPacket(s, slot)));
  }
  return sum;
}
