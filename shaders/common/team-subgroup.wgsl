// A team is LANES neighbouring lanes of one subgroup, and sums by shuffles, with no barrier.
// LANES never exceeds the adapter's smallest subgroup, so the result is the same at any subgroup size.

enable subgroups;

struct Invocation {
  @builtin(workgroup_id) group: vec3u,
  @builtin(subgroup_invocation_id) subgroupLane: u32,
}

var<workgroup> teamsFormed: atomic<u32>;
var<private> lane: u32;

// Subgroups have no defined place in a work group, so each team draws its number from a counter.
fn joinTeam(invocation: Invocation) -> u32 {
  lane = invocation.subgroupLane % LANES;
  // SwiftShader zeroes work-group memory as each subgroup starts; none may draw before all have.
  workgroupBarrier();
  var ticket = 0u;
  if lane == 0 { ticket = atomicAdd(&teamsFormed, 1); }
  return invocation.group.x * TEAMS + subgroupShuffle(ticket, invocation.subgroupLane - lane);
}

fn teamSum(share: vec4f) -> vec4f {
  var sum = share;
  for (var distance = 1u; distance < LANES; distance *= 2) {
    sum += subgroupShuffleXor(sum, distance);
  }
  return sum;
}
