// One work group moves x to the point nearest the solution in the span of u, v and the last step d.
// On a consistent system the error's inner products with them are known: Σ gains, and 0 for d.

// x, d, u and v, one after another.
@group(1) @binding(1) var<storage, read_write> state: array<vec4f>;

// Solves gram · lengths = products by elimination, leaving out a direction that adds nothing new.
fn stepLengths(squares: vec3f, crossed: vec3f, gains: vec2f) -> vec3f {
  let kept = squares > max(vec3f(gains * CANCELLED_SHARE, 0), vec3f(1e-36));
  let scale = select(vec3f(), inverseSqrt(max(squares, vec3f(1e-36))), kept);
  let products = vec3f(gains, 0) * scale;
  let uv = crossed.x * scale.x * scale.y;
  let ud = crossed.y * scale.x * scale.z;
  let vd = crossed.z * scale.y * scale.z - uv * ud;
  let perV = inversePivot(1 - uv * uv);
  let perD = inversePivot(1 - ud * ud - vd * vd * perV);
  let restOfV = products.y - uv * products.x;
  let d = -(ud * products.x + vd * perV * restOfV) * perD;
  let v = (restOfV - vd * d) * perV;
  return vec3f(products.x - uv * v - ud * d, v, d) * scale;
}

fn inversePivot(pivot: f32) -> f32 {
  return select(0, 1 / max(pivot, DEPENDENT_PIVOT), pivot > DEPENDENT_PIVOT);
}

@compute @workgroup_size(LANES)
fn main(invocation: Invocation) {
  _ = joinTeam(invocation);
  let length = arrayLength(&state) / 4;

  var sampled = vec4f();
  var inverseGap = 0f;
  for (var pair = lane; pair < PAIRS; pair += LANES) {
    sampled += vec4f(terms[pair].step.gains, terms[pair].step.residuals, 0);
    inverseGap = max(inverseGap, terms[pair].step.inverseGap);
  }
  atomicMax(&progress.largestInverseGap, bitcast<u32>(inverseGap));
  var squares = vec4f();
  var crossed = vec4f();
  for (var i = lane; i < length; i += LANES) {
    let sum = takeDirections(i);
    let d = state[length + i];
    state[2 * length + i] = sum.u;
    state[3 * length + i] = sum.v;
    squares += vec4f(dot(sum.u, sum.u), dot(sum.v, sum.v), dot(d, d), 0);
    crossed += vec4f(dot(sum.u, sum.v), dot(sum.u, d), dot(sum.v, d), 0);
  }
  sampled = teamSum(sampled);
  let lengths = stepLengths(teamSum(squares).xyz, teamSum(crossed).xyz, sampled.xy);

  for (var i = lane; i < length; i += LANES) {
    let step = lengths.x * state[2 * length + i] + lengths.y * state[3 * length + i] + lengths.z * state[length + i];
    state[i] += step;
    // One pair takes no momentum, so that it is 2SRK itself.
    if PAIRS > 1 { state[length + i] = step; }
  }

  storageBarrier();
  if lane == 0 {
    progress.residuals[progress.step] = sampled.z;
    progress.step++;
    atomicStore(&progress.largestGains[0], 0);
    atomicStore(&progress.largestGains[1], 0);
  }
}
