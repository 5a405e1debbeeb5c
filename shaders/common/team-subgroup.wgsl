// A team is LANES neighbouring lanes of one subgroup, and sums by shuffles, with no barrier.
// LANES never exceeds the adapter's smallest subgroup, so the result is the same at any subgroup size.

enable subgroups;

struct Invocation {
  @builtin(workgroup_id) group: vec3u,
  @builtin(subgroup_invocation_id) subgroupLane: u32,
}

struct Grid { @builtin(num_workgroups) size: vec3u }

@group(3) @binding(0) var hasBrokenTeam: texture_storage_2d<rgba32uint, write>;

var<workgroup> teamsFormed: atomic<u32>;
var<private> lane: u32;

// WGSL does not promise full subgroups, and a driver may fill them differently in each pipeline. So the host first
// dispatches a grid with depth, in which a kernel only says whether a team lacks a lane.
fn onlyChecksTeams(invocation: Invocation, grid: Grid) -> bool {
  if grid.size.z == 1 { return false; }
  let present = subgroupBallot(true);
  let first = invocation.subgroupLane / LANES * LANES;
  for (var mate = first; mate < first + LANES; mate++) {
    if extractBits(present[mate / 32], mate % 32, 1) == 0 { textureStore(hasBrokenTeam, vec2u(), vec4u(1)); }
  }
  return true;
}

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
