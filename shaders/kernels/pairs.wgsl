// One team works out the step of one pair for one group. All read the same z.

@group(1) @binding(0) var<storage, read> picks: array<vec2u>;

// ρ, δ², and the factor on the row's squared gap.
fn sharesOf(row: u32) -> vec3f {
  if !DUAL { return vec3f(1, 0, 1); }
  let at = shape.shares + 3 * row;
  return vec3f(state[at], state[at + 1], state[at + 2]);
}

fn gapOf(row: u32, shares: vec3f, product: vec4f) -> vec4f {
  let gap = loadCell(atRow(shape.rhs, row)) - shares.x * product;
  if !DUAL { return gap; }
  return gap - shares.y * loadCell(atRow(shape.duals, row));
}

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation, grid: Grid) {
  if onlyChecksTeams(invocation, grid) { return; }
  let pair = joinTeam(invocation);
  group = invocation.group.y;
  let rows = picks[progress[group].step * PAIRS + min(pair, PAIRS - 1)];
  let first = sharesOf(rows.x);
  let second = sharesOf(rows.y);
  let share = pairShare(rows.x, rows.y);
  let overlap = teamSum(share.overlap);
  let e = gapOf(rows.x, first, teamSum(share.first));
  let f = gapOf(rows.y, second, teamSum(share.second));
  let mu = scalar(overlap.xy);
  let sigma = phase(mu);
  // ‖q‖². Without damping it is summed from q itself, since 2 − 2|μ| cancels for close rows.
  var qq = min(overlap.z, overlap.w);
  if DUAL {
    qq = select(2 - 2 * first.x * second.x * sqrt(abs2(mu)), 0, rows.x == rows.y);
  } else if !FUSED {
    qq = teamSum(vec4f(gapShare(rows.x, rows.y, sigma), 0, 0, 0)).x;
  }
  if lane > 0 || pair >= PAIRS { return; }

  let inverse = inverseSquares(vec2f(4 - qq, qq));
  let ep = e + packetTimes(sigma, f);
  let eq = e - packetTimes(sigma, f);
  let alongSum = ep * inverse.x;
  let alongDifference = eq * inverse.y;
  terms[group * PAIRS + pair] = Term(
    rows,
    partsOf(sigma),
    vec4f(first.x, second.x, first.y, second.y),
    alongSum,
    alongDifference,
    products(alongSum, ep),
    products(alongDifference, eq),
    first.z * products(e, e) + second.z * products(f, f),
  );
  if !DUAL { atomicMax(&progress[group].largestInverseGap, bitcast<u32>(inverse.y)); }
  if SPARSE {
    let sumSizes = bitcast<vec4u>(sqrt(products(alongSum, alongSum)));
    let differenceSizes = bitcast<vec4u>(sqrt(products(alongDifference, alongDifference)));
    for (var i = 0u; i < WIDTH; i++) {
      atomicMax(&progress[group].largest[i], sumSizes[i]);
      atomicMax(&progress[group].largest[4 + i], differenceSizes[i]);
    }
  }
}
