// One team works out the step of one pair for one group. All read the same z.

@group(1) @binding(0) var<storage, read> picks: array<vec2u>;

fn gapOf(row: u32, group: u32) -> vec4f {
  var share = vec4f();
  for (var i = lane; i < entriesIn(row, shape.cols); i += LANES) {
    let a = entryIn(row, i);
    var x = state[columnsAt(Z, group) + a.column];
    if BOUNDED { x = min(max(x, state[columnsAt(LOWER, group) + a.column]), state[columnsAt(UPPER, group) + a.column]); }
    share += packetTimes(a.value, x);
  }
  let shares = rowShares(row);
  return state[rhsAt(group) + row] - shares.y * state[dualsAt(group) + row] - shares.x * teamSum(share);
}

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation) {
  let pair = joinTeam(invocation);
  let group = invocation.group.y;
  let rows = picks[progress[group].step * PAIRS + min(pair, PAIRS - 1)];
  let first = rowShares(rows.x);
  let second = rowShares(rows.y);
  let mu = scalar(teamSum(vec4f(partsOf(innerShare(rows.x, rows.y)), 0, 0)).xy);
  let e = gapOf(rows.x, group);
  let f = gapOf(rows.y, group);
  if lane > 0 || pair >= PAIRS { return; }

  let sigma = phase(mu);
  let size = select(first.x * second.x * sqrt(abs2(mu)), 1, rows.x == rows.y);
  let ep = e + packetTimes(sigma, f);
  let eq = e - packetTimes(sigma, f);
  let alongSum = ep / (2 + 2 * size);
  let alongDifference = eq * select(0, 1 / max(2 - 2 * size, LEAST_GAP), 2 - 2 * size > LEAST_GAP);
  terms[group * PAIRS + pair] = DualTerm(
    rows,
    partsOf(sigma),
    vec4f(first.x, second.x, first.y, second.y),
    alongSum,
    alongDifference,
    products(alongSum, ep),
    products(alongDifference, eq),
    first.z * products(e, e) + second.z * products(f, f),
  );
  if SPARSE {
    let sumSizes = bitcast<vec4u>(sqrt(products(alongSum, alongSum)));
    let differenceSizes = bitcast<vec4u>(sqrt(products(alongDifference, alongDifference)));
    for (var i = 0u; i < WIDTH; i++) {
      atomicMax(&progress[group].largest[i], sumSizes[i]);
      atomicMax(&progress[group].largest[4 + i], differenceSizes[i]);
    }
  }
}
