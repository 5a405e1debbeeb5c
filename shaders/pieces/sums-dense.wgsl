// u and v from dense rows, as partial sums over SLICES slices of the pairs.

@group(1) @binding(4) var<storage, read_write> partialDirections: array<Directions>;

fn takeDirections(packet: u32) -> Directions {
  var sum = Directions();
  for (var slice = 0u; slice < SLICES; slice++) {
    let part = partialDirections[slice * (arrayLength(&partialDirections) / SLICES) + packet];
    sum = Directions(sum.u + part.u, sum.v + part.v);
  }
  return sum;
}
