// One team adds up an entry of Aᴴu. The team after the last column adds up ‖u‖².

// A lane sums in blocks of this many terms, so that rounding errors do not pile up.
const BLOCK = 64u;

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation, grid: Grid) {
  if onlyChecksTeams(invocation, grid) { return; }
  let cols = task.width / PARTS;
  if hasStopped(status) { return; }
  let column = teamsBefore(invocation) + joinTeam(invocation);
  var count = select(0, task.teams, column == cols);
  if column < cols { count = termCount(column); }
  var share = Cells();
  for (var first = lane; first < count; first += BLOCK * LANES) {
    var block = Cells();
    for (var k = first; k < min(count, first + BLOCK * LANES); k += LANES) {
      if column < cols { block += termOf(column, k); } else { block[0] += cells[task.sumsAt + (k + 1) * task.teamCells - 1]; }
    }
    share += block;
  }
  let sum = teamCells(share);
  if lane == 0 && column < cols { storeCells(inPlane(ADJOINT, 0), column, sum); }
  if lane == 0 && column == cols { cells[inPlane(ADJOINT, task.plane - 1)] = sum[0]; }
}
