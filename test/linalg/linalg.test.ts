import { SingularValueDecomposition } from 'ml-matrix';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cpuBackend } from '../../src/backends/cpu/index.ts';
import { referenceBackend } from '../../src/backends/reference/index.ts';
import { diagonal, normOf } from '../../src/core/maps.ts';
import { randomStream } from '../../src/core/random.ts';
import { readMatrix } from '../../src/core/read-matrix.ts';
import { sketchVector } from '../../src/core/sketch.ts';
import { choleskyFactor } from '../../src/linalg/cholesky.ts';
import { decompose } from '../../src/linalg/decompose.ts';
import { factorQr } from '../../src/linalg/qr.ts';
import { singularValues } from '../../src/linalg/singular-values.ts';
import { storedOperator } from '../../src/operators/stored.ts';
import '../../src/node.ts';
import { generalSystem, KINDS } from '../support/general.ts';
import { distance, dot, list, multiply, norm, relativeError } from '../support/systems.ts';

const pause = async () => {};
const random = randomStream(1);
const randomVector = (length) => new Float64Array(length).map(random.normal);
const columnsOf = (block) => list(block.cols, (j) => [...block.column(j)]);

const choleskyOf = (matrix, held) => {
  const A = storedOperator(matrix, held);
  return choleskyFactor(A, A.entries, pause);
};

async function hold(backend, A = [[1]]) {
  const matrix = readMatrix(A);
  const held = await backend.hold(matrix);
  onTestFinished(() => held.close());
  const times = (x) => {
    const vector = held.residentVector(new Float64Array(matrix.rows * matrix.parts));
    vector.sweep(x, 0);
    return vector.read();
  };
  return { matrix, held, algebra: held.algebra, times };
}

/** A part of a larger matrix, so that it is not aligned and has neighbours to spoil. */
function randomBlock(algebra, rows, cols) {
  const whole = algebra.allocate(rows + 3, cols + 2);
  for (let j = 0; j < whole.cols; j++) whole.column(j).set(randomVector(whole.rows));
  return [whole.part(1, 1, rows, cols), whole];
}

describe.each([
  ['cpu', cpuBackend({})],
  ['reference', referenceBackend()],
])('%s', (_, backend) => {
  test.each([
    [1, 1, 1],
    [4, 2, 2],
    [7, 5, 3],
    [33, 67, 515],
    [1027, 9, 32],
  ])('products of %i×%i with depth %i are the sums that define them', async (rows, cols, depth) => {
    const { algebra } = await hold(backend);
    const [right] = randomBlock(algebra, depth, cols);
    for (const name of ['addProducts', 'addCombinations']) {
      const [out, whole] = randomBlock(algebra, rows, cols);
      const [left] =
        name === 'addProducts' ? randomBlock(algebra, depth, rows) : randomBlock(algebra, rows, depth);
      const leftRows = list(rows, (i) =>
        list(depth, (k) => (name === 'addProducts' ? left.get(k, i) : left.get(i, k))),
      );
      const expected = columnsOf(whole);
      for (const [j, column] of columnsOf(right).entries())
        for (const [i, value] of multiply(leftRows, column).entries()) expected[j + 1][i + 1] -= value;
      algebra[name](out, left, right, -1);
      expect(relativeError(columnsOf(whole).flat(), expected.flat())).toBeLessThan(1e-14);
    }
  });

  test.each([
    [5, 3, 3],
    [70, 70, 70],
    [200, 90, 41],
    [45, 100, 45],
  ])('the QR of %i×%i with rank %i multiplies back, and its pivots fall', async (m, n, rank) => {
    const { algebra } = await hold(backend);
    const factors = list(m, () => randomVector(rank).map((value, k) => value * 0.8 ** k));
    const columns = list(n, () => multiply(factors, randomVector(rank)));
    const block = algebra.allocate(m, n);
    for (const [j, column] of columns.entries()) block.column(j).set(column);
    const qr = await factorQr(algebra, block, 1e-12, pause);
    expect(qr.rank).toBe(rank);
    const r = list(n, (k) => block.column(k).map((value, i) => (i <= k && i < rank ? value : 0)));
    for (let k = 0; k < n; k++) expect(distance(qr.q.times(r[k]), columns[qr.order[k]])).toBeLessThan(1e-12);
    for (let k = 0; k < rank; k++)
      expect(8.01 * Math.abs(r[k][k])).toBeGreaterThan(
        Math.max(...r.slice(k).map((column) => norm(column.slice(k)))),
      );
  });

  describe.each(KINDS)('complex $complex, density $density', (kind) => {
    test('a pass gives Ax and its adjoint, with weights', async () => {
      const { A, real } = generalSystem({ m: 23, n: 7, ...kind });
      const { held, matrix } = await hold(backend, A);
      const split = (v) =>
        kind.complex ? [0, 1].flatMap((part) => [...v].filter((_, k) => k % 2 === part)) : [...v];
      const [x, y, weights] = [7 * matrix.parts, 23 * matrix.parts, 23].map(randomVector);
      const vector = held.residentVector(y, weights);
      const { size, adjoint } = vector.sweep(x, 0.5);
      const expected = multiply(real, split(x)).map(
        (value, i) => weights[i % 23] * value + 0.5 * split(y)[i],
      );
      expect(relativeError(split(vector.read()), expected)).toBeLessThan(1e-14);
      expect(size / norm(expected)).toBeCloseTo(1, 14);
      const weighted = expected.map((value, i) => value * weights[i % 23]);
      const columns = real[0].map((_, j) => real.map((row) => row[j]));
      expect(relativeError(split(adjoint), multiply(columns, weighted))).toBeLessThan(1e-14);
    });

    test.each([
      ['cholesky', 37, 37],
      ['cholesky', 270, 270],
      ['qr', 37, 30],
    ])('a %s factor of %i columns with rank %i makes A orthonormal', async (name, n, rank) => {
      const { held, matrix, algebra, times } = await hold(
        backend,
        generalSystem({ m: 3 * n, n, rank, columnDecades: 2, ...kind }).A,
      );
      const { inverse, forward, nullSpace } =
        name === 'qr'
          ? await decompose(algebra, { matrix, columnNorms: held.columnNorms }, pause)
          : await choleskyOf(matrix, held);
      expect([inverse.cols, nullSpace.cols]).toEqual([rank * matrix.parts, (n - rank) * matrix.parts]);
      const [u, v] = [inverse.cols, inverse.cols].map(randomVector);
      expect(dot(times(inverse.times(u)), times(inverse.times(v)))).toBeCloseTo(dot(u, v), 9);
      expect(relativeError(forward.times(inverse.times(u)), u)).toBeLessThan(1e-10);
      expect(norm(times(nullSpace.times(randomVector(nullSpace.cols))))).toBeLessThan(1e-11);
      expect(norm(nullSpace.transposeTimes(inverse.times(u)))).toBeLessThan(1e-11);
    });

    test('Cholesky declines dependent columns', async () => {
      const { held, matrix } = await hold(backend, generalSystem({ m: 90, n: 9, rank: 8, ...kind }).A);
      expect(await choleskyOf(matrix, held)).toBeUndefined();
    });

    test('a sketch of A times x is the sketch of Ax, and about as long', async () => {
      const { held, matrix, times } = await hold(backend, generalSystem({ m: 3000, n: 9, ...kind }).A);
      const sketch = storedOperator(matrix, held).entries.sketch(100);
      const x = randomVector(9 * matrix.parts);
      const stored = { ...sketch, values: sketch.values.slice() };
      const vector = (await referenceBackend().hold(stored)).residentVector(
        new Float64Array(400 * matrix.parts),
      );
      const { size } = vector.sweep(x, 0);
      expect(relativeError(vector.read(), sketchVector(times(x), matrix.parts, 100))).toBeLessThan(1e-13);
      expect(Math.abs(size / norm(times(x)) - 1)).toBeLessThan(0.15);
    });
  });
});

test('power iteration finds one large singular value among many, at any scale', () => {
  for (const scale of [1e-200, 1, 1e200])
    expect(normOf(diagonal(new Float64Array(1000).fill(scale / 20).fill(scale, 999))) / scale).toBeCloseTo(
      1,
      1,
    );
});

test.each([1, 2, 9, 40])('the singular values of a %i-square matrix are those of ml-matrix', async (n) => {
  for (const shape of [{}, { rank: Math.ceil(n / 2) }, { columnDecades: 4 }]) {
    const { A } = generalSystem({ m: n, n, ...shape });
    const [truth, direction] = [new SingularValueDecomposition(A).diagonal, randomVector(n)];
    const { algebra } = await hold(cpuBackend({}));
    const block = algebra.allocate(n, n);
    for (let j = 0; j < n; j++) block.column(j).set(A.map((row) => row[j]));
    const { values, shares } = await singularValues(algebra, block, pause, direction);
    expect(relativeError(values.toReversed(), truth)).toBeLessThan(1e-14);
    const stretch = (norm(multiply(A, direction)) / norm(direction)) ** 2;
    expect(
      dot(
        shares,
        values.map((value) => value ** 2),
      ) / stretch,
    ).toBeCloseTo(1, 11);
  }
});
