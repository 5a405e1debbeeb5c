// Systems of every kind, each beside the same system as a plain real matrix for independent checks.
import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { randomStream } from '../../src/core/random.ts';
import { distance, list, multiply, norm } from './systems.ts';

/** A vector of either field as real numbers: the real parts, then the imaginary parts. */
export const flat = (v) => ('re' in v ? [...v.re, ...v.im] : [...v]);

/** CSR from nested rows, with the imaginary parts in `im` if there are any. */
export function toCsr(re, im = undefined) {
  const kept = re.map((row, i) => list(row.length, (j) => j).filter((j) => row[j] !== 0 || im?.[i][j]));
  const values = (rows) => kept.flatMap((columns, i) => columns.map((j) => rows[i][j]));
  const indptr = [0];
  for (const columns of kept) indptr.push(indptr.at(-1) + columns.length);
  const data = im ? { re: values(re), im: values(im) } : values(re);
  return { rows: re.length, cols: re[0].length, indptr, indices: kept.flat(), data };
}

export const KINDS = [
  { complex: false, density: 1 },
  { complex: true, density: 1 },
  { complex: false, density: 0.3 },
  { complex: true, density: 0.3 },
];

/** Rows and columns are scaled by up to 10 to the ± `rowDecades` and `columnDecades`. Noise is relative to each row. */
export function generalSystem({
  m,
  n,
  rank = n,
  c = -1,
  complex = false,
  density = 1,
  rowDecades = 0,
  columnDecades = 0,
  noise = 0,
  seed = 1,
}) {
  const random = randomStream(seed);
  const spreadOver = (length, decades) => list(length, () => 10 ** (decades * (2 * random.uniform() - 1)));
  const [rowScales, columnScales] = [spreadOver(m, rowDecades), spreadOver(n, columnDecades)];
  const present = list(m, () => list(n, () => random.uniform() < density));
  // Past `rank`, each column is a combination of two earlier ones.
  const part = () =>
    list(m, (i) => {
      const row = list(n, (j) => (present[i][j] ? c + (1 - c) * random.uniform() : 0));
      for (let j = rank; j < n; j++) row[j] = 0.7 * row[j % rank] + 0.3 * row[(j + 1) % rank];
      return row.map((value, j) => value * rowScales[i] * columnScales[j]);
    });
  const [re, im] = [part(), complex ? part() : undefined];
  const real = im
    ? [...re.map((row, i) => [...row, ...im[i].map((v) => -v)]), ...re.map((row, i) => [...im[i], ...row])]
    : re;
  const pack = (v) => (complex ? { re: v.slice(0, v.length / 2), im: v.slice(v.length / 2) } : v);
  const solution = list(real[0].length, random.normal);
  const rhs = multiply(real, solution).map((value, i) => value + noise * rowScales[i % m] * random.normal());
  const A = density < 1 ? toCsr(re, im) : im ? { re, im } : re;
  return {
    A,
    b: pack(rhs),
    solution: pack(solution),
    x0: pack(list(solution.length, random.normal)),
    real,
    rhs,
  };
}

/** The least-squares solution of least norm, with the residual, rank and condition number, from an SVD. */
export function pseudoinverseSolution(A, b) {
  const svd = new SingularValueDecomposition(new Matrix(A), { autoTranspose: true });
  const kept = svd.diagonal.filter((value) => value > 1e-13 * svd.diagonal[0]);
  const along = svd.leftSingularVectors.transpose().mmul(Matrix.columnVector(b)).to1DArray();
  const x = svd.rightSingularVectors
    .mmul(Matrix.columnVector(along.map((value, k) => (k < kept.length ? value / kept[k] : 0))))
    .to1DArray();
  return { x, residual: distance(multiply(A, x), b), rank: kept.length, condition: kept[0] / kept.at(-1) };
}

/** The least residual there is. Columns are scaled first, so that a small one is not lost as rounding error. */
export function leastResidual(A, b) {
  const sizes = A[0].map((_, j) => norm(A.map((row) => row[j])) || 1);
  return pseudoinverseSolution(
    A.map((row) => row.map((value, j) => value / sizes[j])),
    b,
  ).residual;
}

/** The matrix with these vectors as its columns. */
export function withColumns(vectors) {
  const join = (parts) => list(parts[0].length, (i) => parts.map((part) => part[i]));
  if (!('re' in vectors[0])) return join(vectors);
  return { re: join(vectors.map(({ re }) => re)), im: join(vectors.map(({ im }) => im)) };
}

export function columnOf({ rows, cols, data }, j) {
  const take = (part) => list(rows, (i) => part[i * cols + j]);
  return 're' in data ? { re: take(data.re), im: take(data.im) } : take(data);
}
