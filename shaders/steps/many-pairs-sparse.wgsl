// Sparse rows. u and v are fixed-point sums: WGSL has no float atomics, and integers add up to the same bits in any
// order.

const FUSED = false;

@group(1) @binding(4) var<storage, read_write> fixedPoint: array<atomic<i32>>;

fn cellShare(row: u32) -> vec4f {
  var sum = vec4f();
  let end = rowStart(row + 1);
  for (var k = rowStart(row) + lane; k < end; k += LANES) {
    let a = entry(row, k);
    sum += packetTimes(a.value, xAt(a.column));
  }
  return sum;
}

fn pairShare(r: u32, s: u32) -> PairShare {
  return PairShare(cellShare(r), cellShare(s), vec4f(partsOf(innerShare(r, s)), 0, 0));
}

fn sumsAt(column: u32) -> u32 { return (group * shape.cols + column) * 2 * WIDTH; }

fn takeDirections(column: u32) -> Directions {
  var sum = Directions();
  for (var i = 0u; i < WIDTH; i++) {
    sum.u[i] = f32(atomicExchange(&fixedPoint[sumsAt(column) + i], 0));
    sum.v[i] = f32(atomicExchange(&fixedPoint[sumsAt(column) + WIDTH + i], 0));
  }
  return sum;
}

// No entry can pass 2·PAIRS times the largest multiple, which is made 2^30 units.
fn directionUnits() -> Directions {
  var largest = Directions();
  for (var i = 0u; i < WIDTH; i++) {
    largest.u[i] = bitcast<f32>(atomicLoad(&progress[group].largest[i]));
    largest.v[i] = bitcast<f32>(atomicLoad(&progress[group].largest[4 + i]));
  }
  const SHARE = f32(2 * PAIRS) / 0x1p30;
  return Directions(max(largest.u, vec4f(1e-18)) * SHARE, max(largest.v, vec4f(1e-18)) * SHARE);
}
