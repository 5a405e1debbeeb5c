// Moves vectors between the state of 2SRK and the records and cells of LSQR. An invocation takes one row or float.

const START_STEPS = 0u;
const DUALS_TO_RECORDS = 1u;
const Z_FROM_DUALS = 2u;

// Of the row of [A, dI]: its length, and 1 over that.
fn rowLengths(record: Record) -> vec2f {
  let size = length(vec2f(weightedNorm(record), task.dualDamping));
  return vec2f(size, select(0, 1 / max(size, 1e-18), size > 1e-18));
}

fn startRow(row: u32) {
  let record = records[row];
  let lengths = rowLengths(record);
  storeCell(atRow(shape.rhs, row), vec4f((record.root * record.rhs) * task.rhsScale * lengths.y, 0, 0));
  if !DUAL { return; }
  storeCell(atRow(shape.duals, row), vec4f());
  let shares = vec3f(weightedNorm(record) * lengths.y, task.dualDamping * lengths.y, lengths.x);
  for (var i = 0u; i < 3; i++) { state[shape.shares + 3 * row + i] = shares[i] * select(shares[i], 1, i == 0); }
}

@compute @workgroup_size(TEAMS)
fn main(invocation: Invocation) {
  let i = teamsBefore(invocation) + joinTeam(invocation);
  if ROLE == START_STEPS && i < shape.rows { startRow(i); }
  if ROLE == DUALS_TO_RECORDS && i < shape.rows { records[i].dual = loadCell(atRow(shape.duals, i)).xy * rowLengths(records[i]).y; }
  if ROLE == Z_FROM_DUALS && i < task.width { state[shape.z + i] = cells[inPlane(ADJOINT, i)].y + cells[inPlane(TERMS, i)].w; }
}
