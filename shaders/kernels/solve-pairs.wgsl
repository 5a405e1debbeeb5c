// One team works out the step of one pair. All read the same x.

@group(1) @binding(0) var<storage, read> picks: array<vec2u>;

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation) {
  let pair = joinTeam(invocation);
  let rows = picks[progress.step * PAIRS + min(pair, PAIRS - 1)];
  let step = pairStep(rows.x, rows.y);
  if lane > 0 || pair >= PAIRS { return; }
  terms[pair] = Term(rows, step);
  if SPARSE {
    atomicMax(&progress.largestGains[0], bitcast<u32>(step.gains.x));
    atomicMax(&progress.largestGains[1], bitcast<u32>(step.gains.y));
  }
}
