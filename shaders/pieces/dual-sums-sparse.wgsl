// u and v from sparse rows, in fixed point as in sums-sparse.wgsl. Only the first WIDTH floats of a group are in use.

@group(1) @binding(4) var<storage, read_write> fixedPoint: array<atomic<i32>>;

// No entry can pass 2·PAIRS times the largest multiple, which is made 2^30 units.
fn directionUnits(group: u32) -> Directions {
  var largest = Directions();
  for (var i = 0u; i < WIDTH; i++) {
    largest.u[i] = bitcast<f32>(atomicLoad(&progress[group].largest[i]));
    largest.v[i] = bitcast<f32>(atomicLoad(&progress[group].largest[4 + i]));
  }
  const SHARE = f32(2 * PAIRS) / 0x1p30;
  return Directions(max(largest.u, vec4f(1e-18)) * SHARE, max(largest.v, vec4f(1e-18)) * SHARE);
}

fn fixedPointAt(group: u32, column: u32) -> u32 { return (group * shape.cols + column) * 2 * WIDTH; }

fn takeDirections(group: u32, column: u32) -> Directions {
  var sum = Directions();
  for (var i = 0u; i < WIDTH; i++) {
    sum.u[i] = f32(atomicExchange(&fixedPoint[fixedPointAt(group, column) + i], 0));
    sum.v[i] = f32(atomicExchange(&fixedPoint[fixedPointAt(group, column) + WIDTH + i], 0));
  }
  return sum;
}
