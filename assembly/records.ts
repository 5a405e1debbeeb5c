// The records that the host fills in by name and passes by address, as it does the uniforms of a shader. The build
// reads their layout from this file, so each field has a line to itself. T is the float type of A and of the vectors.

/** A matrix, and the unit rows that a method draws from it. Passes over A read only the first five fields. */
@unmanaged
export class System {
  complex: u32;
  /** Bytes in a vector or a dense row: a multiple of 16, padded with zeros. */
  vectorBytes: usize;
  values: usize;
  /** A u32 for each sparse entry; 0 for dense rows. */
  columns: usize;
  /** A u32 for each sparse row, and one more. */
  starts: usize;
  rowCount: u32;
  /** The row of A behind each unit row, as u32. */
  ids: usize;
  /** An f64 for each unit row, which makes its stored values a unit vector. */
  scales: usize;
  /** One or two f64 for each unit row. */
  rhs: usize;
  parallelSeparation: f64;
  /** An f64 for each unit row: the deviation of the noise that a trial adds to its b. 0 for none. */
  noise: usize;
  /** The stream of the trial in hand, which the kernel sets. */
  streamOffset: u32;
  streamStride: u32;
}

/** A study: see `TrialPlan` in src/backends/trials.ts. A step of 2^32 − 1 never comes. */
@unmanaged
export class Trials {
  system: System;
  single: u32;
  /** The rows to draw from, how many in a step, and for how many steps at a time. */
  rowCount: u32;
  rowsPerStep: u32;
  drawnSteps: u32;
  /** Its place in `RULES`, and its settings. */
  rule: u32;
  chosen: u32;
  warmUp: u32;
  quantile: f64;
  /** What the limit on a step's length is multiplied by after a short step, and after a long one. */
  shrink: f64;
  grow: f64;
  leastLimit: f64;
  /** 0 for a stored system. */
  fresh: usize;
  stateBytes: usize;
  recordEvery: u32;
  rowsPerPart: u32;
  partsPerRecord: u32;
  switchAt: u32;
  averageFrom: u32;
  stretch: u32;
  firstSeedWord: u32;
  secondSeedWord: u32;
  relaxation: f64;
  /** A vector, or for a fresh problem one for each trial in hand; 0 when the history is the residual. */
  solution: usize;
  /** An f64 for each row, for the residual. */
  weights: usize;
  /** The table of `tabulateGaps`, or 0. */
  gaps: usize;
  scratch: usize;
  /** Row indices by trial, step and draw; 0 when they are drawn here. */
  picks: usize;
  states: usize;
  errors: usize;
}

/** A `FreshProblem` of src/core/fresh.ts. The system's rows are slots, for those that the trials in hand have drawn. */
@unmanaged
export class Fresh {
  cols: u32;
  isNormal: u32;
  corruptShare: u32;
  /** For each trial in hand. */
  slots: u32;
  /** A byte for each slot, set once its row is made. 0 unless every row has a slot of its own. */
  isMade: usize;
  /** Room for a row in f32. */
  floats: usize;
  mean: f64;
  spread: f64;
  solutionScale: f64;
  noise: f64;
  corruption: f64;
}

/** An iterate of a solve in the primal form. The constants are those of src/backends/kaczmarz.ts. */
@unmanaged
export class Primal {
  system: System;
  picks: usize;
  pairs: u32;
  /** Real dense rows are fetched this many steps at a time, unless it is 0. It changes no bit. */
  lookAhead: u32;
  dependentPivot: f64;
  cancelledShare: f64;
  maxMomentum: f64;
  /** x, and the room that the steps need after it. */
  x: usize;
  /** An f64 for each step: the sum of the squared residuals of its rows. */
  residuals: usize;
}

/** A group of right-hand sides of a damped solve. The scale of a row is 1/√(‖a‖² + d²) here. */
@unmanaged
export class Dual {
  system: System;
  picks: usize;
  /** An f64 for each pair of the picks, from `measureOverlaps`. */
  overlaps: usize;
  dampingSquared: f64;
  /** (lower, upper) pairs, of which column j has number `j & boundMask`; 0 for none. */
  bounds: usize;
  boundMask: u32;
  cols: u32;
  /** The right-hand sides in the group. */
  count: u32;
  vectors: usize;
  records: usize;
  /** A vector that starts as zeros. `advanceDual` leaves it so; `measureOverlaps` keeps its notes there. */
  scratch: usize;
  /** An f64 for each of eight right-hand sides, and twice that much scratch. */
  sums: usize;
}
