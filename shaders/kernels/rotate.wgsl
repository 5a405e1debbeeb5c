// One work group ends an LSQR step: the next v, the rotation that updates z, and the tests for stopping. After the
// first pass there is no v yet, so nothing rotates.

struct Report {
  status: Status,
  // The first run's, where the host can read it alone.
  z: array<f32>,
}

@group(2) @binding(4) var<storage, read_write> report: Report;

const TINY = vec4f(1e-30);
// A smaller entry of the gradient, as a share of ‖A‖‖r‖, could have the wrong sign.
const FIRM = 16 * EPSILON;

fn inverseOf(size: vec4f) -> vec4f { return select(vec4f(), 1 / max(size, TINY), size > TINY); }
fn hypot(a: vec4f, b: vec4f) -> vec4f { return sqrt(a * a + b * b); }

// Candidate k is σ = 4·2^(−k/6). It is under the least singular value of the triangle R of the rotations for as long as
// RᵀR − σ²I has only positive pivots. A cell holds what the next pivot takes over, or 1 once one has failed.
fn leastSingularValue(rho: vec4f, theta: vec4f, moves: vec4<bool>) -> vec4f {
  var failed = vec4f();
  for (var k = lane; k < CANDIDATES; k += LANES) {
    let carried = cells[inPlane(PIVOTS, k)];
    let shift = carried - exp2(4 - f32(k) / 3);
    let pivot = rho * rho + shift;
    let next = select(shift * theta * theta * inverseOf(pivot), vec4f(1), (carried > vec4f()) | (pivot <= TINY));
    let kept = select(carried, next, moves);
    cells[inPlane(PIVOTS, k)] = kept;
    failed += vec4f(kept > vec4f());
  }
  failed = teamSum(failed);
  return select(exp2(2 - failed / 6), vec4f(), failed == vec4f(f32(CANDIDATES)));
}

// The first pass takes what the host knows better, and holds each entry of x that would move past its bound.
fn firstAdjoint(j: u32, found: vec4f, residual: f32) -> vec4f {
  let terms = cells[inPlane(TERMS, j)];
  let own = select(found.x, terms.w, task.hasAdjoint == 1);
  let isHeld = terms.z == f32(BOTH_SIDES) || terms.z * own > FIRM * task.frobenius * residual;
  cells[inPlane(TERMS, j)].z = f32(isHeld);
  return vec4f(own, found.y + select(0, terms.w, task.riders == GAP), found.zw);
}

fn dampingAt(j: u32) -> f32 { return cells[inPlane(TERMS, j)].y; }

fn scalesAt(j: u32) -> vec4f {
  let terms = cells[inPlane(TERMS, j)];
  return terms.x * vec4f(1 - terms.z, 1, 1, 1);
}

fn isDone(now: Status) -> vec4<bool> {
  let wanted = max(task.gradientPerX * now.distance.x, task.reduction * now.firstGradient.x);
  let isSolved = now.residual.x <= task.residual || now.gradient.x <= wanted;
  // A probe whose residual is down to rounding will come no nearer.
  let hasEnded = (now.distance <= vec4f(ARRIVED)) | (now.residual <= EPSILON * now.firstResidual);
  let share = vec4f(task.stationary, vec3f(EPSILON));
  // The probes stop at the limit on steps too, or the time at which the host heard of it would matter.
  let isCut = vec4<bool>(now.steps.x >= task.mostSteps);
  return vec4<bool>(isSolved, hasEnded.yzw) | (now.gradient <= share * now.matrixNorm * now.residual) | isCut;
}

@compute @workgroup_size(LANES)
fn main(invocation: Invocation) {
  _ = joinTeam(invocation);
  let last = report.status;
  let isFirst = last.passes.x == 0;
  let runs = last.running > vec4f();
  let moves = runs & vec4<bool>(!isFirst);
  let width = select(task.width, 0, hasStopped(last));

  var squares = vec4f();
  for (var j = lane; j < width; j += LANES) {
    let pull = last.keep * cells[inPlane(PULL, j)] + dampingAt(j) * cells[inPlane(INPUT, j)];
    cells[inPlane(PULL, j)] = pull;
    squares += pull * pull;
  }
  let onRows = cells[inPlane(ADJOINT, task.plane - 1)];
  let beta = sqrt(onRows + teamSum(squares));
  let rho = hypot(last.rhoBar, beta);
  let cosine = last.rhoBar * inverseOf(rho);
  let sine = beta * inverseOf(rho);
  let stride = cosine * last.residual * inverseOf(rho);

  squares = vec4f();
  var distances = vec4f();
  for (var j = lane; j < width; j += LANES) {
    var adjoint = cells[inPlane(ADJOINT, j)] + dampingAt(j) * cells[inPlane(PULL, j)];
    if isFirst { adjoint = firstAdjoint(j, adjoint, beta.x); }
    let v = scalesAt(j) * adjoint * inverseOf(beta) - beta * cells[inPlane(V, j)];
    let z = cells[inPlane(Z, j)] + select(vec4f(), stride * cells[inPlane(W, j)], moves);
    let apart = z - cells[inPlane(START, j)];
    cells[inPlane(V, j)] = v;
    cells[inPlane(Z, j)] = z;
    report.z[j] = z.x;
    squares += v * v;
    distances += apart * apart;
  }
  let alpha = sqrt(teamSum(squares));
  let theta = sine * alpha;

  var now = last;
  now.distance = select(last.distance, sqrt(teamSum(distances)), runs);
  now.least = leastSingularValue(rho, theta, moves);
  now.passes += f32(!hasStopped(last));
  now.steps += vec4f(moves);
  now.rhoBar = select(-cosine * alpha, alpha, isFirst);
  now.residual = select(last.residual, select(sine * last.residual, beta, isFirst), runs);
  now.gradient = select(last.gradient, now.residual * abs(now.rhoBar), runs);
  now.matrixNorm = select(last.matrixNorm, max(last.matrixNorm, hypot(last.alpha, beta)), moves);
  now.alpha = alpha;
  if isFirst {
    now.firstMisfit = sqrt(onRows);
    now.firstResidual = beta;
    now.firstGradient = alpha * beta;
  }
  let goesOn = runs & !isDone(now);
  now.running = vec4f(goesOn);
  now.keep = select(vec4f(), -alpha * inverseOf(beta), goesOn);

  for (var j = lane; j < width; j += LANES) {
    let v = select(vec4f(), cells[inPlane(V, j)] * inverseOf(alpha), goesOn);
    cells[inPlane(V, j)] = v;
    cells[inPlane(W, j)] = v - theta * inverseOf(rho) * cells[inPlane(W, j)];
    cells[inPlane(INPUT, j)] = scalesAt(j) * v;
  }
  storageBarrier();
  if lane == 0 { report.status = now; }
}
