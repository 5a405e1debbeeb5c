// One work group moves a group of right-hand sides to the point nearest the solution along the directions u and v. A
// direction's inner product with the error is the sum of its pairs' gains. Each direction changes both z and the duals
// of the rows drawn (see pieces/dual.wgsl).

const TINY = vec4f(1e-36);

// Solves the 2×2 Gram system of each right-hand side, leaving out a direction that adds nothing new.
fn stepLengths(squares: Directions, crossed: vec4f, gains: Directions) -> Directions {
  let perU = select(vec4f(), 1 / max(squares.u, TINY), squares.u > max(gains.u * CANCELLED_SHARE, TINY));
  let rest = squares.v - crossed * perU * crossed;
  let isNew = (squares.v > gains.v * CANCELLED_SHARE) & (rest > max(squares.v * DEPENDENT_PIVOT, TINY));
  let v = select(vec4f(), (gains.v - crossed * perU * gains.u) / max(rest, TINY), isNew);
  return Directions((gains.u - crossed * v) * perU, v);
}

@compute @workgroup_size(LANES)
fn main(invocation: Invocation) {
  _ = joinTeam(invocation);
  let group = invocation.group.y;
  var gains = Directions();
  var squares = Directions();
  var crossed = vec4f();
  var gaps = vec4f();
  for (var pair = lane; pair < PAIRS; pair += LANES) {
    let term = terms[group * PAIRS + pair];
    gains = Directions(gains.u + term.sumGain, gains.v + term.differenceGain);
    squares.u += (term.shares.z + term.shares.w) * products(term.alongSum, term.alongSum);
    squares.v += (term.shares.z + term.shares.w) * products(term.alongDifference, term.alongDifference);
    crossed += (term.shares.z - term.shares.w) * products(term.alongSum, term.alongDifference);
    gaps += term.gaps;
  }
  let units = directionUnits(group);
  for (var column = lane; column < shape.cols; column += LANES) {
    let sum = takeDirections(group, column);
    let u = sum.u * units.u;
    let v = sum.v * units.v;
    state[columnsAt(U, group) + column] = u;
    state[columnsAt(V, group) + column] = v;
    squares = Directions(squares.u + products(u, u), squares.v + products(v, v));
    crossed += products(u, v);
  }
  gaps = teamSum(gaps);
  // One pair is a projection as it stands.
  var lengths = Directions(vec4f(1), vec4f(1));
  if PAIRS > 1 {
    squares = Directions(teamSum(squares.u), teamSum(squares.v));
    lengths = stepLengths(squares, teamSum(crossed), Directions(teamSum(gains.u), teamSum(gains.v)));
  }

  for (var column = lane; column < shape.cols; column += LANES) {
    let step = lengths.u * state[columnsAt(U, group) + column] + lengths.v * state[columnsAt(V, group) + column];
    state[columnsAt(Z, group) + column] += step;
  }
  // No row is in two pairs of a step, so no two lanes meet here.
  for (var pair = lane; pair < PAIRS; pair += LANES) {
    let term = terms[group * PAIRS + pair];
    let p = lengths.u * term.alongSum;
    let q = lengths.v * term.alongDifference;
    state[dualsAt(group) + term.rows.x] += p + q;
    state[dualsAt(group) + term.rows.y] += packetTimes(conj(scalar(term.sigma)), p - q);
  }

  storageBarrier();
  if lane == 0 {
    progress[group].gaps += gaps;
    progress[group].step++;
    for (var i = 0u; i < 8; i++) { atomicStore(&progress[group].largest[i], 0); }
  }
}
