// What the three kernels of a solve's step share: pairs, then directions, then advance. The method is in
// src/backends/kaczmarz.ts. A vec4f holds one number from each of up to four real or two complex iterates: a group,
// which loads each row once. Only its first WIDTH floats are in use, and the state stores just those, as a cell.
//
// A row of [A, dI] at unit norm is (ρ·a, δ), where a is the stored unit row and ρ² + δ² = 1. The row's dual is the sum
// of the multiples of it that have been added to z. The primal form has ρ = 1, and no duals.

struct Shape {
  // Padded to a multiple of four.
  cols: u32,
  rows: u32,
  // Where each part of the state starts. Those up to `duals` are what the steps change.
  z: u32,
  lastStep: u32,
  duals: u32,
  rhs: u32,
  lower: u32,
  upper: u32,
  shares: u32,
  u: u32,
  v: u32,
}

// One pair's step is alongSum · conj(p) + alongDifference · conj(q), for p = a_r + σa_s and q = a_r − σa_s.
struct Term {
  rows: vec2u,
  sigma: vec2f,
  // ρ of each row, then δ² of each.
  shares: vec4f,
  alongSum: vec4f,
  alongDifference: vec4f,
  // The squared lengths of those two parts.
  sumGain: vec4f,
  differenceGain: vec4f,
  squaredGaps: vec4f,
}

// Floats of one sign sort as their bits do, so the largest of some can be found with atomics.
struct Progress {
  // Of the window so far: the sum of all `squaredGaps`, and the largest 1/‖q‖².
  squaredGaps: vec4f,
  largestInverseGap: atomic<u32>,
  // The steps of this submission so far.
  step: u32,
  // This step's largest |alongSum| in each float, and then its largest |alongDifference|.
  largest: array<atomic<u32>, 8>,
}

// The pairs' steps, added up along their sums and along their differences.
struct Directions {
  u: vec4f,
  v: vec4f,
}

@group(1) @binding(1) var<storage, read_write> state: array<f32>;
@group(1) @binding(2) var<storage, read_write> terms: array<Term>;
@group(1) @binding(3) var<storage, read_write> progress: array<Progress>;
@group(1) @binding(5) var<uniform> shape: Shape;

var<private> group: u32;

fn atColumn(part: u32, column: u32) -> u32 { return part + (group * shape.cols + column) * WIDTH; }
fn atRow(part: u32, row: u32) -> u32 { return part + (group * shape.rows + row) * WIDTH; }

fn loadCell(at: u32) -> vec4f {
  if WIDTH == 1 { return vec4f(state[at], 0, 0, 0); }
  if WIDTH == 2 { return vec4f(state[at], state[at + 1], 0, 0); }
  return vec4f(state[at], state[at + 1], state[at + 2], state[at + 3]);
}

fn storeCell(at: u32, cell: vec4f) {
  for (var i = 0u; i < WIDTH; i++) { state[at + i] = cell[i]; }
}

fn addToCell(at: u32, change: vec4f) { storeCell(at, loadCell(at) + change); }

fn xAt(column: u32) -> vec4f {
  let z = loadCell(atColumn(shape.z, column));
  if !BOUNDED { return z; }
  return min(max(z, loadCell(atColumn(shape.lower, column))), loadCell(atColumn(shape.upper, column)));
}

// Re(a · conj(b)) for each iterate, in each of its floats.
fn products(a: vec4f, b: vec4f) -> vec4f { return select(a * b, a * b + (a * b).yxwz, COMPLEX); }

// One lane's part of two unit rows' products with x, and of their inner product.
struct PairShare {
  first: vec4f,
  second: vec4f,
  // μ as two floats. Where FUSED, the squared norms of the rows' sum and difference follow.
  overlap: vec4f,
}
