// One team takes a run of rows: u = keep·u + A·INPUT, and its part of ‖u‖² and of Aᴴu.

// What each run multiplies the unit row by.
fn lengthsOf(record: Record, riders: u32) -> vec4f {
  let weighted = weightedNorm(record);
  if riders == PROBES { return vec4f(weighted); }
  return vec4f(weighted, f32(riders == FIT && record.toUnit > 0), weighted, record.norm * task.matrixScale);
}

fn firstOfPart(record: Record, part: u32) -> vec4f {
  let plain = record.rhs[part] * task.rhsScale;
  let b = (record.root * record.rhs[part]) * task.rhsScale;
  if task.riders == PROBES { return vec4f(b, 0, 0, 0); }
  if task.riders == FIT { return vec4f(b, plain * (record.toUnit / task.matrixScale), 0, plain); }
  return vec4f(b, record.dual[part], b - task.dualDamping * (task.dualDamping * record.dual[part]), plain);
}

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation, grid: Grid) {
  if onlyChecksTeams(invocation, grid) { return; }
  if hasStopped(status) { return; }
  let team = teamsBefore(invocation) + joinTeam(invocation);
  let isFirst = status.passes.x == 0;
  let keep = status.keep;
  let sumsAt = task.sumsAt + team * task.teamCells;
  openSums(sumsAt);
  var squares = vec4f();
  for (var k = 0u; k < task.teamRows; k++) {
    let row = rowInRun(team, task.teamRows, k);
    let isRow = row < system.rows;
    // The teams of a work group must sum together, so one that has no row left takes the last, times 0.
    let taken = min(row, system.rows - 1);
    var record = Record();
    if isRow { record = records[row]; }
    var share = eachTimes(lengthsOf(record, select(PROBES, task.riders, isFirst)), productShare(taken, record.inverseNorm));
    // Only one lane reads and writes u.
    let place = row << u32(SPARSE);
    if lane == 0 && isRow {
      if isFirst { share += Cells(firstOfPart(record, 0), firstOfPart(record, 1)); } else { share += eachTimes(keep, loadCells(task.rowsAt, place)); }
    }
    let u = teamCells(share);
    squares += u[0] * u[0] + u[1] * u[1];
    addAdjoint(sumsAt, taken, record.inverseNorm, weightedNorm(record) * u);
    if lane == 0 && isRow {
      storeCells(task.rowsAt, place, u);
      // The gather wants the multiple of the unit row.
      if SPARSE { storeCells(task.rowsAt, place + 1, weightedNorm(record) * u); }
    }
  }
  closeSums(sumsAt);
  if lane == 0 { cells[sumsAt + task.teamCells - 1] = squares; }
}
