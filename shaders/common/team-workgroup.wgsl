// A team is LANES neighbouring invocations, and sums through work-group memory. One lane needs none.

struct Invocation {
  @builtin(workgroup_id) group: vec3u,
  @builtin(local_invocation_index) index: u32,
}

struct Grid { @builtin(num_workgroups) size: vec3u }

var<workgroup> partialSums: array<vec4f, TEAMS * LANES>;
var<private> lane: u32;
var<private> seat: u32;

// These teams are always whole: see team-subgroup.wgsl.
fn onlyChecksTeams(invocation: Invocation, grid: Grid) -> bool { return false; }

fn joinTeam(invocation: Invocation) -> u32 {
  seat = invocation.index;
  lane = seat % LANES;
  return invocation.group.x * TEAMS + seat / LANES;
}

// Holds barriers: every team of the work group must call it together.
fn teamSum(share: vec4f) -> vec4f {
  if LANES == 1 { return share; }
  partialSums[seat] = share;
  workgroupBarrier();
  for (var distance = LANES / 2; distance > 0; distance /= 2) {
    if lane < distance { partialSums[seat] += partialSums[seat + distance]; }
    workgroupBarrier();
  }
  let sum = partialSums[seat - lane];
  workgroupBarrier();
  return sum;
}
