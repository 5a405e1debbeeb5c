// Small systems that are hard in each way that we know of, and large ones with a known SVD.
import { randomStream } from '../../src/core/random.ts';
import { toCsr } from './general.ts';
import { addTo, dot, list, multiply, norm } from './systems.ts';

/** `real` and `rhs` are the same system as a plain real one. */
export function hardSystem(seed) {
  const random = randomStream(seed);
  const between = (low, high) => low + Math.floor((high - low + 1) * random.uniform());
  const oneOf = (...choices) => choices[between(0, choices.length - 1)];
  const complex = random.uniform() < 0.1;
  const n = between(1, complex ? 3 : 6);
  const m = oneOf(n, between(1, n), between(n, 2 * n + 3), between(n, 2 * n + 3));
  const entry = oneOf(
    random.normal,
    () => between(-9, 9),
    () => oneOf(0, between(-3, 3)),
  );
  const shape = oneOf('plain', 'plain', 'deficient', 'nearly singular', 'repeated rows');
  const base = oneOf(2, 10);
  const grades = (length) => {
    const decades = oneOf(0, 0, 0, 3, 8, 12, 16);
    return list(length, () => base ** Math.round((random.uniform() * decades) / Math.log10(base)));
  };
  const [rowScales, columnScales] = [grades(m), grades(n)];
  const zeroRow = oneOf(-1, -1, -1, between(0, m - 1));

  const rank =
    shape === 'deficient' || shape === 'nearly singular' ? between(1, Math.max(1, Math.min(m, n) - 1)) : n;
  const mix = list(n, () => list(rank, () => between(-3, 3)));
  const nearness = shape === 'nearly singular' ? 10 ** -between(2, 16) : 0;
  const sources = list(m, (i) => (shape === 'repeated rows' ? oneOf(i, between(0, i)) : i));
  const part = () => {
    const rows = list(m, () => list(rank, entry)).map((row) => (rank < n ? multiply(mix, row) : row));
    return sources.map((source, i) =>
      rows[source].map((value, j) =>
        i === zeroRow ? 0 : (value + nearness * entry()) * rowScales[i] * columnScales[j],
      ),
    );
  };
  const [re, im] = [part(), complex ? part() : undefined];
  const real = im
    ? [...re.map((row, i) => [...row, ...im[i].map((v) => -v)]), ...re.map((row, i) => [...im[i], ...row])]
    : re;

  const followsColumns = oneOf(true, false);
  const fitted = multiply(
    real,
    real[0].map((_, j) => entry() / (followsColumns ? columnScales[j % n] : 1)),
  );
  const rhs = oneOf(
    () => fitted,
    () => fitted,
    () => fitted.map((value) => value * (1 + 10 ** -between(2, 13) * random.normal())),
    () => fitted.map((_, i) => entry() * rowScales[i % m]),
    () => fitted.map(entry),
  )();
  const start =
    random.uniform() < 0.1 && norm(rhs.filter((_, i) => norm(real[i]) > 0)) > 0
      ? real[0].map(entry)
      : undefined;
  const pack = (v) => (complex ? { re: v.slice(0, v.length / 2), im: v.slice(v.length / 2) } : v);
  const A = random.uniform() < 0.2 ? toCsr(re, im) : im ? { re, im } : re;
  return { A, b: pack(rhs), x0: start && pack(start), real, rhs, start, shape, parts: complex ? 2 : 1 };
}

/** Kahan's triangular matrix, whose pivots hide its least singular value. It may be repeated along the diagonal. */
export function kahanSystem(seed) {
  const random = randomStream(seed);
  const oneOf = (...choices) => choices[Math.floor(choices.length * random.uniform())];
  const c = oneOf(0.3, 0.5, 0.7, 0.9);
  const s = oneOf(Math.sqrt(1 - c * c), Math.sqrt(1 - c * c), 1);
  const [size, copies] = [4 + Math.floor(76 * random.uniform()), oneOf(1, 1, 1, 2)];
  const n = size * copies;
  const A = list(n + oneOf(0, 0, 3), (i) =>
    list(n, (j) => {
      const isInBlock = i < n && j >= i && Math.floor(i / size) === Math.floor(j / size);
      return isInBlock ? (i === j ? 1 : -c) * s ** (i % size) : 0;
    }),
  );
  const b = oneOf(
    () => A.map(() => 1),
    () => A.map(() => Math.round(9 * random.normal())),
    () =>
      multiply(
        A,
        list(n, () => Math.round(3 * random.normal())),
      ),
  )();
  return { A, b };
}

/** Differences along the edges of a connected graph, of which some are far heavier than the rest. */
export function heavyGraphSystem(seed) {
  const random = randomStream(seed);
  const below = (count) => Math.floor(count * random.uniform());
  const [n, heavy, share] = [5 + below(40), 2 ** (10 + below(25)), random.uniform()];
  const A = list(n * (2 + below(4)), (i) => {
    const [from, size] = [i < n - 1 ? i : below(n), random.uniform() < share ? heavy : 1];
    return list(n, () => 0)
      .with(from, size)
      .with(i < n - 1 ? i + 1 : (from + 1 + below(n - 1)) % n, -size);
  });
  return { A, b: A.map((row) => Math.max(...row) * random.normal()) };
}

/** An intercept, two full sets of dummies and a covariate, scaled by powers of two so that the rank stays short. */
export function fixedEffectsSystem(seed) {
  const random = randomStream(seed);
  const below = (count) => Math.floor(count * random.uniform());
  const powers = (length, most) => list(length, () => 2 ** (below(2 * most + 1) - most));
  const dummies = (levels) => list(levels, () => 0).with(below(levels), 1);
  const [first, second] = [2 + below(4), 2 + below(3)];
  const rows = powers(12, [0, 0, 10][below(3)]);
  const columns = powers(first + second + 2, [0, 20, 30][below(3)]);
  const A = rows.map((size) =>
    [1, ...dummies(first), ...dummies(second), random.normal()].map((value, j) => size * value * columns[j]),
  );
  return { A, b: rows.map((size) => size * random.normal()) };
}

/** A product of a few random reflections and a random order, which mixes all entries. */
function randomRotation(random, size) {
  const mirrors = list(3, () => list(size, random.normal));
  return (v) =>
    mirrors.reduce((u, mirror) => addTo(u, (-2 * dot(u, mirror)) / dot(mirror, mirror), mirror), v);
}

/** Orthonormal cosines, so that every entry of a singular vector is of like size. */
const cosine = (size, k) =>
  list(
    size,
    (i) =>
      Math.sqrt((k ? 2 : 1) / size) * Math.cos((Math.PI * (((2 * i + 1) * k) % (4 * size))) / (2 * size)),
  );

/** A = UΣVᵀ with the given singular values, and the least-norm solution for a b with a residual of the given share. */
export function knownSvdSystem({ m, singularValues, residual = 0, seed = 1 }) {
  const random = randomStream(seed);
  const n = singularValues.length;
  const [rotateLeft, rotateRight] = [m, n].map((size) => randomRotation(random, size));
  const signs = list(m, () => Math.sign(random.normal()));
  const left = (k) =>
    rotateLeft(cosine(m, Math.floor((k * m) / (n + 1))).map((value, i) => value * signs[i]));
  const V = list(n, (k) => Float64Array.from(rotateRight(cosine(n, k))));
  const data = new Float64Array(m * n);
  let [b, solution] = [list(m, () => 0), list(n, () => 0)];
  for (const [k, sigma] of singularValues.entries()) {
    if (sigma === 0) continue;
    const [u, v, weight] = [left(k), V[k], random.normal()];
    for (let i = 0; i < m; i++)
      for (let j = 0, factor = sigma * u[i]; j < n; j++) data[i * n + j] += factor * v[j];
    [b, solution] = [addTo(b, weight * sigma, u), addTo(solution, weight, v)];
  }
  return { A: { rows: m, cols: n, data }, b: residual ? addTo(b, residual * norm(b), left(n)) : b, solution };
}
