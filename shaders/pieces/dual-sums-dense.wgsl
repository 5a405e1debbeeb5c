// u and v from dense rows, as partial sums over SLICES slices of the pairs.

@group(1) @binding(4) var<storage, read_write> partialDirections: array<Directions>;

fn partialAt(group: u32, slice: u32, column: u32) -> u32 { return (group * SLICES + slice) * shape.cols + column; }

fn takeDirections(group: u32, column: u32) -> Directions {
  var sum = Directions();
  for (var slice = 0u; slice < SLICES; slice++) {
    let part = partialDirections[partialAt(group, slice, column)];
    sum = Directions(sum.u + part.u, sum.v + part.v);
  }
  return sum;
}

fn directionUnits(group: u32) -> Directions { return Directions(vec4f(1), vec4f(1)); }
