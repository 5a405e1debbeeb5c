// What the three kernels of an LSQR step share: sweep, then gather, then rotate. The method is in src/backends/lsqr.ts.
// A vec4f, or cell, holds one number from each of four runs, which share each load of A.

struct Task {
  // Floats in x, and cells in a plane.
  width: u32,
  plane: u32,
  // The sweep's teams, the rows of each, the packets of each lane, and the cells of each team's sums.
  teams: u32,
  teamRows: u32,
  slots: u32,
  teamCells: u32,
  // Where u starts, and the sums.
  rowsAt: u32,
  sumsAt: u32,
  riders: u32,
  hasAdjoint: u32,
  // The rest is described in src/backends/lsqr.ts.
  mostSteps: f32,
  matrixScale: f32,
  rhsScale: f32,
  dualDamping: f32,
  residual: f32,
  gradientPerX: f32,
  reduction: f32,
  stationary: f32,
  frobenius: f32,
}

// The riders: what the other three runs are for. This is u after the first pass, for W the roots of the weights:
//
//             x            y                    z                 w
//   PROBES    W(b − Ax)    WAg₁                 WAg₂              WAg₃
//   FIT       W(b − Ax)    b − Ax on unit rows  0                 b − Ax
//   GAP       W(b − Ax)    the duals, y         W(b − Ax) − d²y   b − Ax
//
// With GAP, the second run's gradient is Aᴴy + x0 − z: the drift.
const PROBES = 0u;
const FIT = 1u;
const GAP = 2u;

struct Status {
  // 1 for each run that has not stopped.
  running: vec4f,
  // The next sweep makes u = keep·u + A·INPUT.
  keep: vec4f,
  passes: vec4f,
  steps: vec4f,
  alpha: vec4f,
  rhoBar: vec4f,
  residual: vec4f,
  gradient: vec4f,
  // ‖Z − START‖: the norm of x, and the error of each probe.
  distance: vec4f,
  matrixNorm: vec4f,
  least: vec4f,
  // From the first pass. The misfit leaves out the damping.
  firstMisfit: vec4f,
  firstResidual: vec4f,
  firstGradient: vec4f,
}

// The planes, which have a cell for each float of x. The host fills the first four.
const INPUT = 0u;
const START = 1u;
// The part of u that lies on the rows of the damping.
const PULL = 2u;
// (scale, damping, side, given). The first step turns the side into 1 if the entry is held at its bound, and else 0.
// What is given is the host's gradient if `hasAdjoint`, and x0 − z for GAP.
const TERMS = 3u;
const V = 4u;
const W = 5u;
const Z = 6u;
// Aᴴu, and ‖u‖² in its last cell.
const ADJOINT = 7u;
// This one has a cell for each candidate for the least singular value.
const PIVOTS = 8u;

@group(2) @binding(1) var<storage, read_write> cells: array<vec4f>;
// Only rotate.wgsl writes to it. Here it is read-only, and so the same for all invocations.
@group(2) @binding(2) var<storage, read> status: Status;
@group(2) @binding(3) var<uniform> task: Task;

fn inPlane(plane: u32, j: u32) -> u32 { return plane * task.plane + j; }
fn hasStopped(now: Status) -> bool { return all(now.running == vec4f()); }
fn weightedNorm(record: Record) -> f32 { return (record.root * record.norm) * task.matrixScale; }

// The real and the imaginary cell of one entry.
alias Cells = mat2x4f;
const PARTS = select(1u, 2u, COMPLEX);

fn loadCells(first: u32, index: u32) -> Cells {
  if !COMPLEX { return Cells(cells[first + index], vec4f()); }
  return Cells(cells[first + 2 * index], cells[first + 2 * index + 1]);
}

fn storeCells(first: u32, index: u32, value: Cells) {
  for (var part = 0u; part < PARTS; part++) { cells[first + PARTS * index + part] = value[part]; }
}

fn eachTimes(factors: vec4f, value: Cells) -> Cells { return Cells(factors * value[0], factors * value[1]); }

fn cellsTimes(parts: vec2f, value: Cells) -> Cells {
  if !COMPLEX { return Cells(parts.x * value[0], vec4f()); }
  return parts.x * value + parts.y * Cells(-value[1], value[0]);
}

fn teamCells(share: Cells) -> Cells {
  if !COMPLEX { return Cells(teamSum(share[0]), vec4f()); }
  return Cells(teamSum(share[0]), teamSum(share[1]));
}
