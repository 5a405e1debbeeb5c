// What the three kernels of a damped, bounded step share: pairs, then directions, then advance. The method is in
// src/backends/dual.ts. A vec4f holds one number from each of four real or two complex right-hand sides: a group,
// which loads each row once. A row of [A, dI] at unit norm is (ρ·a, δ), where a is the stored unit row and
// ρ² + δ² = 1. The row's dual t is the sum of the multiples of it that have been added to z.

struct DualShape {
  cols: u32,
  rows: u32,
  groups: u32,
}

struct DualTerm {
  rows: vec2u,
  // σ, as two floats.
  sigma: vec2f,
  // ρ of each row, then δ² of each.
  shares: vec4f,
  alongSum: vec4f,
  alongDifference: vec4f,
  sumGain: vec4f,
  differenceGain: vec4f,
  // The squared gaps of the caller's own rows.
  gaps: vec4f,
}

struct DualProgress {
  // The running sum of all `gaps`, and the steps of this submission so far.
  gaps: vec4f,
  step: u32,
  // The bits of the largest |alongSum| of this step in each float, and then of |alongDifference|.
  largest: array<atomic<u32>, 8>,
}

struct Directions {
  u: vec4f,
  v: vec4f,
}

@group(1) @binding(1) var<storage, read_write> state: array<vec4f>;
@group(1) @binding(2) var<storage, read_write> terms: array<DualTerm>;
@group(1) @binding(3) var<storage, read_write> progress: array<DualProgress>;
@group(1) @binding(5) var<uniform> shape: DualShape;

// The state is z and t for all groups, which is what changes, and then the rest in the same manner.
const Z = 0u;
const LOWER = 1u;
const UPPER = 2u;
const U = 3u;
const V = 4u;

fn columnsAt(kind: u32, group: u32) -> u32 {
  return (kind * shape.groups + group) * shape.cols + select(2 * shape.groups * shape.rows, 0, kind == Z);
}

fn dualsAt(group: u32) -> u32 { return shape.groups * shape.cols + group * shape.rows; }
fn rhsAt(group: u32) -> u32 { return dualsAt(shape.groups + group); }
// ρ, δ², and the squared ratio of the row's length in [A, dI] to that of the longest row.
fn rowShares(row: u32) -> vec4f { return state[columnsAt(V + 1, 0) + row]; }

// Re(a · conj(b)) for each right-hand side, in each of its floats.
fn products(a: vec4f, b: vec4f) -> vec4f { return select(a * b, a * b + (a * b).yxwz, COMPLEX); }
