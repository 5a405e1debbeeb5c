// One invocation sums one column of u and v over one slice of the pairs. Neighbours read neighbouring entries.

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let column = id.x;
  let group = id.y / SLICES;
  let slice = id.y % SLICES;
  if column >= shape.cols { return; }
  var sum = Directions();
  for (var pair = slice; pair < PAIRS; pair += SLICES) {
    let term = terms[group * PAIRS + pair];
    let first = term.shares.x * entryIn(term.rows.x, column).value;
    let second = term.shares.y * times(scalar(term.sigma), entryIn(term.rows.y, column).value);
    sum.u += packetTimes(conj(first + second), term.alongSum);
    sum.v += packetTimes(conj(first - second), term.alongDifference);
  }
  partialDirections[partialAt(group, slice, column)] = sum;
}
