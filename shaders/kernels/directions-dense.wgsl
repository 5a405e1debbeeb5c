// One invocation sums a packet's columns of u and v over one slice of the pairs. Neighbours read neighbouring words.

fn sumPacket(packet: u32, slice: u32) {
  var sums: array<Directions, PACKET_ENTRIES>;
  for (var pair = slice; pair < PAIRS; pair += SLICES) {
    let at = group * PAIRS + pair;
    let rows = terms[at].rows;
    let shares = select(vec2f(1), terms[at].shares.xy, DUAL);
    let first = shares.x * rowWord(rows.x, packet);
    let second = shares.y * packetTimes(scalar(terms[at].sigma), rowWord(rows.y, packet));
    let alongSum = terms[at].alongSum;
    let alongDifference = terms[at].alongDifference;
    for (var i = 0u; i < PACKET_ENTRIES; i++) {
      sums[i].u += packetTimes(conj(entryOf(first + second, i)), alongSum);
      sums[i].v += packetTimes(conj(entryOf(first - second, i)), alongDifference);
    }
  }
  for (var i = 0u; i < PACKET_ENTRIES; i++) {
    let at = sumsAt(slice, packet * PACKET_ENTRIES + i);
    for (var k = 0u; k < WIDTH; k++) {
      sliceSums[at + k] = sums[i].u[k];
      sliceSums[at + WIDTH + k] = sums[i].v[k];
    }
  }
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) size: vec3u) {
  group = id.y / SLICES;
  for (var packet = id.x; packet < min(packets(), columnPackets()); packet += size.x * GROUP_SIZE) {
    sumPacket(packet, id.y % SLICES);
  }
}
