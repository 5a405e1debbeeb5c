// Problems with damping, bounds, weights and a real x, and checks of their answers that use none of the library.
import { randomStream } from '../../src/core/random.ts';
import { flat, toCsr } from './general.ts';
import { dot, list, multiply, norm } from './systems.ts';

const transposed = (A) => A[0].map((_, j) => A.map((row) => row[j]));
const entryOf = (value, j, fallback) => (typeof value === 'number' ? value : (value?.[j] ?? fallback));

export function clip(x, { lower, upper }) {
  return x.map((value, j) =>
    Math.min(Math.max(value, entryOf(lower, j, -Infinity)), entryOf(upper, j, Infinity)),
  );
}

/**
 * A seeded problem in small whole numbers and powers of two. `real` is the same as a plain real system. With damping,
 * b may be built from the optimality conditions, without rounding, and then `solution` is exact.
 */
export function problemWithTerms(seed, { large = false } = {}) {
  const random = randomStream(seed);
  const pick = (...choices) => choices[Math.floor(random.uniform() * choices.length)];
  const whole = (size) => Math.round(size * (2 * random.uniform() - 1));
  const n = large ? pick(30, 60) : pick(1, 2, 3, 5, 9);
  const m = Math.ceil(n * pick(0.5, 1, 1.5, 4, 10));
  const [complex, density, offset, columnBits] = [
    pick(0, 0, 0, 1),
    pick(1, 1, 0.3),
    pick(0, 0, 20),
    pick(0, 0, 5),
  ];
  const scales = list(n, () => 2 ** whole(columnBits));
  const repeats = n > 2 && pick(0, 0, 1);
  const part = () =>
    list(m, () => {
      const row = list(n, (j) => (random.uniform() < density ? (offset + whole(8)) * scales[j] : 0));
      return repeats ? row.with(0, row[1]) : row;
    });
  const [re, im] = [part(), complex ? part() : undefined];

  const options = { seed, damping: pick(0, 0, 2 ** -10, 0.25, 4, 64) };
  const isBounded = pick(0, 1, 1);
  if (complex && (isBounded || pick(0, 1))) options.real = true;
  const isComplexX = complex && !options.real;
  let real = im ? [...re, ...im] : re;
  if (isComplexX) real = real.map((row, i) => [...row, ...(i < m ? im[i].map((v) => -v) : re[i - m])]);
  const pack = (v, split) => (split ? { re: v.slice(0, v.length / 2), im: v.slice(v.length / 2) } : v);
  if (isBounded) {
    const lower = list(n, () => pick(-Infinity, whole(2)));
    const upper = lower.map((value) => pick(Infinity, Math.max(value, -2) + pick(0, 1, 3)));
    Object.assign(
      options,
      pick({ lower: 0 }, { lower: 0 }, { upper: 1 }, { lower: -1, upper: 2 }, { lower, upper }),
    );
  }
  if (pick(0, 1)) options.weights = list(m, () => pick(0, 1, 1, 4, 1 / 16, 2, 256));
  const weights = list(real.length, (i) => options.weights?.[i % m] ?? 1);
  const centre = list(
    real[0].length,
    pick(
      () => 0,
      () => whole(3),
    ),
  );
  if (centre.some(Boolean)) options.x0 = pack(centre, isComplexX);
  if (pick(0, 0, 0, 1)) options.finish = 'lsqr';
  if (pick(0, 0, 1)) options.sampling = pick('uniform', 'norm');

  const noise = pick(0, 1, 30);
  let rhs = multiply(
    real,
    list(centre.length, () => whole(3)),
  ).map((value) => value + whole(noise));
  let solution = null;
  if (options.damping && pick(0, 1, 1)) {
    const y = weights.map((weight) => weight && whole(8) / 64);
    solution = clip(
      multiply(transposed(real), y).map((value, j) => value + centre[j]),
      options,
    );
    rhs = multiply(real, solution).map((value, i) =>
      weights[i] ? value + (options.damping ** 2 * y[i]) / weights[i] : rhs[i],
    );
  }
  const A = density < 1 ? toCsr(re, im) : im ? { re, im } : re;
  return { A, b: pack(rhs, complex), options, real, rhs, weights, centre, solution };
}

/** The largest breach of the optimality conditions, over the size of the terms that cancel in it. */
export function optimalityBreach({ real, rhs, weights, centre, options }, result) {
  const x = flat(result);
  const square = (options.damping ?? 0) ** 2;
  const weighted = (v) => v.map((value, i) => value * Math.sqrt(weights[i]));
  const residual = weighted(multiply(real, x).map((value, i) => rhs[i] - value));
  const columns = transposed(real).map(weighted);
  const size = norm(weighted(rhs)) + norm(columns.map(norm)) * norm(x);
  const breaches = columns.map((column, j) => {
    const pull = dot(column, residual) + square * (centre[j] - x[j]);
    const isHeld = x[j] === entryOf(pull < 0 ? options.lower : options.upper, j, Number.NaN);
    return isHeld || pull === 0
      ? 0
      : Math.abs(pull) / (norm(column) * size + square * (norm(x) + norm(centre)));
  });
  return Math.max(...breaches);
}
