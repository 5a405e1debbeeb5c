// What the three kernels of a block-parallel step share: pairs, then directions, then advance. All pairs are worked
// out at the same x (see pair-step.wgsl), and summed into two directions: u = Σ alongSum · conj(p) and v = Σ
// alongDifference · conj(q).

struct Term {
  rows: vec2u,
  step: PairStep,
}

struct Directions {
  u: vec4f,
  v: vec4f,
}

struct Progress {
  // Steps done in this submission.
  step: u32,
  // The bits of its largest `inverseGap`; floats of one sign sort as their bits do.
  largestInverseGap: atomic<u32>,
  // Likewise for this step's largest gain along p and along q.
  largestGains: array<atomic<u32>, 2>,
  // For each step, the sum of the squared residuals of its rows.
  residuals: array<f32>,
}

@group(1) @binding(2) var<storage, read_write> terms: array<Term, PAIRS>;
@group(1) @binding(3) var<storage, read_write> progress: Progress;
