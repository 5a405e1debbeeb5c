// u and v from sparse rows, as fixed-point sums: WGSL has no float atomics, and integers add up
// to the same bits in any order. Four entries of u alternate with four of v.

@group(1) @binding(4) var<storage, read_write> fixedPoint: array<atomic<i32>>;

// No entry of u or v can pass PAIRS times the longest step of one pair, which is made 2^30 units.
fn fixedPointUnits() -> vec2f {
  let gains = bitcast<vec2f>(vec2u(atomicLoad(&progress.largestGains[0]), atomicLoad(&progress.largestGains[1])));
  return sqrt(max(gains, vec2f(1e-36))) * (f32(PAIRS) / 0x1p30);
}

fn addToDirections(index: u32, amounts: vec2i) {
  let at = index / 4 * 8 + index % 4;
  atomicAdd(&fixedPoint[at], amounts.x);
  atomicAdd(&fixedPoint[at + 4], amounts.y);
}

fn takeDirections(packet: u32) -> Directions {
  var sum = Directions();
  for (var i = 0u; i < 4; i++) {
    sum.u[i] = f32(atomicExchange(&fixedPoint[packet * 8 + i], 0));
    sum.v[i] = f32(atomicExchange(&fixedPoint[packet * 8 + 4 + i], 0));
  }
  let units = fixedPointUnits();
  return Directions(sum.u * units.x, sum.v * units.y);
}
