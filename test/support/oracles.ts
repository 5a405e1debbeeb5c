// The paper's own formulas, written with no help from the library.
import { dot, list, norm } from './systems.ts';

const along = (x, factor, direction) => x.map((value, j) => value + factor * direction[j]);

export function standardize(A, b) {
  return {
    A: A.map((row) => row.map((value) => value / norm(row))),
    b: b.map((value, i) => value / norm(A[i])),
  };
}

export function algorithm1({ A, b }, x, [r]) {
  return along(x, b[r] - dot(A[r], x), A[r]);
}

export function algorithm2({ A, b }, x, [r, s]) {
  const mu = dot(A[r], A[s]);
  const y = along(x, b[s] - dot(x, A[s]), A[s]);
  const v = along(A[r], -mu, A[s]).map((value) => value / Math.sqrt(1 - mu * mu));
  const beta = (b[r] - b[s] * mu) / Math.sqrt(1 - mu * mu);
  return along(y, beta - dot(y, v), v);
}

/** The two-step form, with ε_opt from the true solution. */
export function optimalTwoStep({ A, b }, x, [r, s], solution) {
  const w = along(A[r], -dot(A[s], A[r]), A[s]);
  const z = along(along(x, -1, solution), b[s] - dot(x, A[s]), A[s]);
  // ε_opt · (b_r − ⟨x, a_r⟩) as one factor: ε_opt alone is 0/0 when x already satisfies row r.
  const y = along(x, -dot(w, z) / dot(w, w), A[r]);
  return along(y, b[s] - dot(y, A[s]), A[s]);
}

/** E[Π]·d = AᵀWA·d for uniform pairs of unit rows. */
export function expectedProjection(A, d) {
  const m = A.length;
  const pi = 1 / (m * (m - 1));
  let sum = list(d.length, () => 0);
  for (let r = 0; r < m; r++) {
    for (let s = 0; s < m; s++) {
      const mu = dot(A[r], A[s]);
      if (s !== r) sum = along(sum, (2 * pi * (dot(A[r], d) - mu * dot(A[s], d))) / (1 - mu * mu), A[r]);
    }
  }
  return sum;
}

/** Pearson's statistic in standard deviations from its mean, for counts against expected counts. */
export function chiSquareScore(counts, expected) {
  const statistic = counts.reduce((sum, count, i) => sum + (count - expected[i]) ** 2 / expected[i], 0);
  return (statistic - (counts.length - 1)) / Math.sqrt(2 * (counts.length - 1));
}

/** How many standard errors the mean of the samples lies from `expected`. */
export function standardScore(samples, expected) {
  const mean = samples.reduce((sum, value) => sum + value) / samples.length;
  const variance = samples.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (samples.length - 1);
  return Math.abs(mean - expected) / Math.sqrt(variance / samples.length);
}
