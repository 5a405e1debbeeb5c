// One invocation sums one packet of u and v over one slice of the pairs. Neighbours read neighbouring words.

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let packet = id.x;
  let slice = id.y;
  if packet >= packets() { return; }
  var sum = Directions();
  for (var pair = slice; pair < PAIRS; pair += SLICES) {
    let term = terms[pair];
    let first = rowWord(term.rows.x, packet);
    let second = packetTimes(term.step.sigma, rowWord(term.rows.y, packet));
    sum.u += packetTimes(term.step.alongSum, packetConj(first + second));
    sum.v += packetTimes(term.step.alongDifference, packetConj(first - second));
  }
  partialDirections[slice * packets() + packet] = sum;
}
