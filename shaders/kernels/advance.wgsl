// One work group moves a group of iterates to the point nearest the solution along u, v and the last step d. The
// error's inner products with them are known: the sum of the pairs' gains, and 0 for d.

// One pair is a projection as it stands, and takes none.
const MOMENTUM = !DUAL && PAIRS > 1;
const TINY = vec4f(1e-36);

// Something of u, of v and of d, for each iterate.
struct Triple {
  u: vec4f,
  v: vec4f,
  d: vec4f,
}

fn teamSums(share: Triple) -> Triple {
  var sum = Triple(teamSum(share.u), teamSum(share.v), vec4f());
  if MOMENTUM { sum.d = teamSum(share.d); }
  return sum;
}

fn inverseLength(square: vec4f, gain: vec4f) -> vec4f {
  return select(vec4f(), inverseSqrt(max(square, TINY)), square > max(gain * CANCELLED_SHARE, TINY));
}

fn inversePivot(pivot: vec4f) -> vec4f {
  return select(vec4f(), 1 / max(pivot, vec4f(DEPENDENT_PIVOT)), pivot > vec4f(DEPENDENT_PIVOT));
}

// Solves the Gram system by elimination, leaving out a direction that adds nothing new.
fn stepLengths(squares: Triple, uv: vec4f, withD: Directions, gains: Directions) -> Triple {
  let scale = Triple(inverseLength(squares.u, gains.u), inverseLength(squares.v, gains.v), inverseLength(squares.d, vec4f()));
  let cosUv = uv * scale.u * scale.v;
  let cosUd = withD.u * scale.u * scale.d;
  let restVd = withD.v * scale.v * scale.d - cosUv * cosUd;
  let perV = inversePivot(1 - cosUv * cosUv);
  let alongU = gains.u * scale.u;
  let alongV = gains.v * scale.v - cosUv * alongU;
  var d = -(cosUd * alongU + restVd * perV * alongV) * inversePivot(1 - cosUd * cosUd - restVd * restVd * perV);
  d = select(d, vec4f(), abs(d * scale.d) > vec4f(f32(MAX_MOMENTUM)));
  let v = (alongV - restVd * d) * perV;
  return Triple((alongU - cosUv * v - cosUd * d) * scale.u, v * scale.v, d * scale.d);
}

fn lastStepAt(column: u32) -> vec4f {
  if !MOMENTUM { return vec4f(); }
  return loadCell(atColumn(shape.lastStep, column));
}

@compute @workgroup_size(LANES)
fn main(invocation: Invocation) {
  _ = joinTeam(invocation);
  group = invocation.group.y;
  var gains = Directions();
  var squares = Triple();
  var uv = vec4f();
  var withD = Directions();
  var squaredGaps = vec4f();
  for (var pair = lane; pair < PAIRS; pair += LANES) {
    let term = terms[group * PAIRS + pair];
    gains = Directions(gains.u + term.sumGain, gains.v + term.differenceGain);
    squaredGaps += term.squaredGaps;
    if !DUAL { continue; }
    // The directions change the duals too.
    squares.u += (term.shares.z + term.shares.w) * products(term.alongSum, term.alongSum);
    squares.v += (term.shares.z + term.shares.w) * products(term.alongDifference, term.alongDifference);
    uv += (term.shares.z - term.shares.w) * products(term.alongSum, term.alongDifference);
  }
  let units = directionUnits();
  for (var column = lane; column < shape.cols; column += LANES) {
    let sum = takeDirections(column);
    let u = sum.u * units.u;
    let v = sum.v * units.v;
    let d = lastStepAt(column);
    storeCell(atColumn(shape.u, column), u);
    storeCell(atColumn(shape.v, column), v);
    squares = Triple(squares.u + products(u, u), squares.v + products(v, v), squares.d + products(d, d));
    uv += products(u, v);
    withD = Directions(withD.u + products(u, d), withD.v + products(v, d));
  }
  squaredGaps = teamSum(squaredGaps);
  var lengths = Triple(vec4f(1), vec4f(1), vec4f());
  if PAIRS > 1 {
    if MOMENTUM { withD = Directions(teamSum(withD.u), teamSum(withD.v)); }
    lengths = stepLengths(teamSums(squares), teamSum(uv), withD, Directions(teamSum(gains.u), teamSum(gains.v)));
  }

  for (var column = lane; column < shape.cols; column += LANES) {
    let along = lengths.u * loadCell(atColumn(shape.u, column)) + lengths.v * loadCell(atColumn(shape.v, column));
    let step = along + lengths.d * lastStepAt(column);
    addToCell(atColumn(shape.z, column), step);
    if MOMENTUM { storeCell(atColumn(shape.lastStep, column), step); }
  }
  // No row is in two pairs of a step, so no two lanes meet here.
  for (var pair = lane; DUAL && pair < PAIRS; pair += LANES) {
    let term = terms[group * PAIRS + pair];
    let p = lengths.u * term.alongSum;
    let q = lengths.v * term.alongDifference;
    addToCell(atRow(shape.duals, term.rows.x), p + q);
    addToCell(atRow(shape.duals, term.rows.y), packetTimes(conj(scalar(term.sigma)), p - q));
  }

  storageBarrier();
  if lane == 0 {
    progress[group].squaredGaps += squaredGaps;
    progress[group].step++;
    for (var i = 0u; i < 8; i++) { atomicStore(&progress[group].largest[i], 0); }
  }
}
