// Least squares in exact arithmetic. Every float64 is a whole number times a power of two.
import { list } from './systems.ts';

/** Whole numbers that are `values` times one power of two, 2^−exponent. */
function toIntegers(values) {
  const split = values.map((value) => {
    let exponent = value === 0 ? 0 : Math.floor(Math.log2(Math.abs(value))) - 53;
    let whole = BigInt(value * 2 ** -exponent);
    for (; whole !== 0n && whole % 2n === 0n; exponent++) whole /= 2n;
    return { whole, exponent };
  });
  const exponent = Math.min(0, ...split.map((entry) => entry.exponent));
  return { integers: split.map((entry) => entry.whole << BigInt(entry.exponent - exponent)), exponent };
}

function toFloat(numerator, denominator, exponent) {
  const shift = 70 + denominator.toString(2).length - numerator.toString(2).length;
  const quotient =
    shift > 0 ? (numerator << BigInt(shift)) / denominator : numerator / (denominator << BigInt(-shift));
  return Number(quotient) * 2 ** (exponent - shift);
}

const dot = (a, b) => a.reduce((sum, value, j) => sum + value * b[j], 0n);

/** Gauss–Jordan elimination without fractions, in the first `width` columns. Every pivot ends up equal to the last. */
function eliminate(matrix, width) {
  let [rows, pivot] = [matrix, 1n];
  const pivotRows = [];
  for (let j = 0; j < width; j++) {
    const p = rows.findIndex((row, i) => row[j] !== 0n && !pivotRows.includes(i));
    if (p < 0) continue;
    const [top, before] = [rows[p], pivot];
    rows = rows.map((row, i) =>
      i === p ? row : row.map((value, k) => (value * top[j] - top[k] * row[j]) / before),
    );
    pivot = top[j];
    pivotRows.push(p);
  }
  return { rows, pivot, pivotRows };
}

/** The rank of A, and the least-squares solution nearest x0, correctly rounded or nearly so. */
export function exactSolution(A, b, x0 = A[0].map(() => 0)) {
  const [m, n] = [A.length, A[0].length];
  const { integers } = toIntegers([...A.flat(), ...b]);
  const matrix = list(m, (i) => integers.slice(i * n, (i + 1) * n));
  const start = toIntegers(x0);
  const rhs = matrix.map(
    (row, i) => (integers[m * n + i] << BigInt(-start.exponent)) - dot(row, start.integers),
  );

  // x − x0 is a combination of independent rows, whose weights solve the normal equations.
  const basis = eliminate(matrix, n).pivotRows.map((i) => matrix[i]);
  const images = basis.map((vector) => matrix.map((row) => dot(row, vector)));
  const normal = images.map((image) => [...images, rhs].map((other) => dot(image, other)));
  const { rows, pivot, pivotRows } = eliminate(normal, basis.length);
  const weights = pivotRows.map((i) => rows[i][basis.length]);
  const x = start.integers.map((entry, j) =>
    toFloat(
      entry * pivot +
        dot(
          weights,
          basis.map((vector) => vector[j]),
        ),
      pivot,
      start.exponent,
    ),
  );
  return { x, rank: basis.length };
}

/** The solution for an upper triangular matrix with no zero on its diagonal, and any zero rows under it. */
export function exactTriangularSolution(A, b) {
  const n = A[0].length;
  const { integers } = toIntegers([...A.slice(0, n).flat(), ...b.slice(0, n)]);
  // The entries of x found so far are these numerators over one denominator.
  let [numerators, denominator] = [[], 1n];
  for (let i = n - 1; i >= 0; i--) {
    const [pivot, ...rest] = integers.slice(i * n + i, (i + 1) * n);
    const own = integers[n * n + i] * denominator - dot(rest, numerators);
    [numerators, denominator] = [[own, ...numerators.map((value) => value * pivot)], denominator * pivot];
  }
  return numerators.map((numerator) => toFloat(numerator, denominator, 0));
}
