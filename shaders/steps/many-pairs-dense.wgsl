// Dense rows. u and v are partial sums over SLICES slices of the pairs.

const FUSED = !COMPLEX;
const PACKET_ENTRIES = select(4u, 2u, COMPLEX);

@group(1) @binding(4) var<storage, read_write> sliceSums: array<f32>;

fn columnPackets() -> u32 { return shape.cols / PACKET_ENTRIES; }

fn entryOf(packet: vec4f, i: u32) -> Scalar {
  return scalar(select(vec2f(packet[i]), select(packet.xy, packet.zw, i == 1), COMPLEX));
}

fn pairShare(r: u32, s: u32) -> PairShare {
  var share = PairShare();
  for (var packet = lane; packet < min(packets(), columnPackets()); packet += LANES) {
    let a = rowWord(r, packet);
    let b = rowWord(s, packet);
    share.overlap += vec4f(partsOf(packetDot(a, packetConj(b))), dot(a + b, a + b), dot(a - b, a - b));
    for (var i = 0u; i < PACKET_ENTRIES; i++) {
      let x = xAt(packet * PACKET_ENTRIES + i);
      share.first += packetTimes(entryOf(a, i), x);
      share.second += packetTimes(entryOf(b, i), x);
    }
  }
  return share;
}

fn sumsAt(slice: u32, column: u32) -> u32 { return ((group * SLICES + slice) * shape.cols + column) * 2 * WIDTH; }

fn takeDirections(column: u32) -> Directions {
  var sum = Directions();
  for (var slice = 0u; slice < SLICES; slice++) {
    for (var i = 0u; i < WIDTH; i++) {
      sum.u[i] += sliceSums[sumsAt(slice, column) + i];
      sum.v[i] += sliceSums[sumsAt(slice, column) + WIDTH + i];
    }
  }
  return sum;
}

fn directionUnits() -> Directions { return Directions(vec4f(1), vec4f(1)); }
