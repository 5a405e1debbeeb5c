import * as math from 'mathjs';
import { Matrix, MatrixTransposeView } from 'ml-matrix';
import ndarray from 'ndarray';
import { expect, test } from 'vitest';
import { analyze, InputError, prepare, runTrials, solve, solveMany } from '../../src/node.ts';

// Square, so that a transpose would pass every check of sizes.
const A = [
  [1, 2, 0],
  [0, 3, 4],
  [5, 0, 6],
];
const b = [5, 18, 23];
const shape = { rows: 3, cols: 3 };
const byColumns = [1, 0, 5, 2, 3, 0, 0, 4, 6];
const CSR = { ...shape, indptr: [0, 2, 4, 6], indices: [0, 1, 1, 2, 0, 2], data: [1, 2, 3, 4, 5, 6] };
const CSC = {
  ...shape,
  indptr: [0, 2, 4, 6],
  indices: [2, 0, 0, 1, 1, 2],
  data: [5, 1, 2, 3, 4, 6],
  format: 'csc',
};
const COO = { ...shape, row: [2, 0, 0, 1, 1, 2, 2], col: [2, 0, 1, 1, 2, 0, 2], data: [2, 1, 2, 3, 4, 5, 4] };
const big = (values) => BigInt64Array.from(values, BigInt);
const near = (...values) => values.map((value) => expect.closeTo(value, 9));

test.each(
  Object.entries({
    'a stride beside rows and cols': { ...shape, data: byColumns, stride: [1, shape.rows] },
    'column-major': { ...shape, data: Float64Array.from(byColumns), order: 'column-major' },
    'compressed columns': CSC,
    triplets: COO,
    'triplets of 64 bits': { ...COO, row: big(COO.row), col: big(COO.col), format: 'coo' },
    'compressed rows of 64 bits': {
      ...CSR,
      indptr: big(CSR.indptr),
      indices: big(CSR.indices),
      format: 'CSR',
    },
    'harmless extras': {
      ...shape,
      data: A.flat(),
      format: 'dense',
      order: 'C',
      shape: [3, 3],
      row: [7, 8, 9],
      col: [1, 2, 3],
    },
    'a format that is no layout': { ...shape, data: A.flat(), format: 'float64', order: 2 },
    'a transposed ndarray': ndarray(Float32Array.from(byColumns), [3, 3]).transpose(1, 0),
    'a reversed part of one': ndarray([9, ...A.flat().reverse()], [3, 3], [-3, -1], 9),
    'ml-matrix': new Matrix(A),
    'a view of ml-matrix': new MatrixTransposeView(new Matrix(A).transpose()),
    mathjs: math.matrix(A),
    'sparse mathjs': math.sparse(A),
  }),
)('A as %s', async (_, form) => {
  expect([...(await solve(form, b)).x]).toEqual(near(1, 2, 3));
  expect([...(await solveMany(A, form)).x.data]).toEqual(near(1, 0, 0, 0, 1, 0, 0, 0, 1));
  expect((await analyze(form)).R).toBeCloseTo((await analyze(A)).R, 9);
});

test.each(
  [
    b.map((value) => [value]),
    { rows: 3, cols: 1, data: b },
    { rows: 3, cols: 1, row: [2, 1, 0], col: [0, 0, 0], data: b.toReversed() },
    Matrix.columnVector(b),
    math.matrix(b),
    ndarray([5, 0, 18, 0, 23], [3], [2]),
  ].map((form) => [form]),
)('b as a matrix of one column, %#', async (form) => {
  const solver = await prepare(A);
  const trial = await runTrials(A, form, { trials: 1, precision: 'f64' });
  for (const { x } of [await solve(A, form), await solver.solve(form), trial])
    expect([...x]).toEqual(near(1, 2, 3));
  await solver.close();
});

test('complex entries come through every form', async () => {
  const times = (values) => ({ re: values.map(() => 0), im: values });
  for (const form of [
    math.multiply(math.sparse(A), math.i),
    math.multiply(math.matrix(A), math.i),
    { ...CSC, data: times(CSC.data) },
    { ...shape, data: times(byColumns), order: 'column-major' },
  ])
    expect([...(await solve(form, b)).x.im]).toEqual(near(-1, -2, -3));
  expect([...(await solve(A, { rows: 3, cols: 1, data: times(b) })).x.im]).toEqual(near(1, 2, 3));
});

test.each([
  [{ ...shape, data: byColumns, order: 'F' }, /A.order is "F".*write order: 'column-major'/],
  [
    { ...shape, data: byColumns, format: 'csc' },
    /A.format is "csc", but its fields are read as a dense matrix/,
  ],
  [{ ...CSR, format: 'bsr' }, /A.format is "bsr"/],
  [{ ...CSR, format: 'dense' }, /A.format is "dense"/],
  [{ ...shape, data: byColumns, layout: 'column-major' }, /A.layout is .*write order: 'column-major'/],
  [{ ...CSR, order: 'column-major' }, /write format: 'csc'/],
  [{ ...CSC, order: 'row-major' }, /A.order is "row-major"/],
  [{ ...COO, format: 'csr' }, /read as triplets/],
  [{ ...COO, row: COO.row.with(1, 3) }, /A.row\[1\] is 3; it must be a whole number from 0 to 2/],
  [{ ...CSC, indices: big(CSC.indices.with(3, -1)) }, /A.indices\[3\], in column 1, is -1; rows run/],
  [{ ...CSC, data: CSC.data.with(0, Number.NaN) }, /row 2, column 0.* is NaN/],
  [{ ...shape, data: byColumns.with(1, null), order: 'column-major' }, /row 1, column 0.* is null/],
  [{ shape: [3, 3], stride: [4, 1], offset: 0, data: byColumns }, /reach entry 10 of its data, which has 9/],
  [ndarray(byColumns, [1, 3, 3]), /no matrix or vector/],
  [math.matrix([[math.bignumber(1)]]), /row 0, column 0.* is an object/],
  [{ shape: [3, 3], arraySync() {}, array() {}, data() {} }, /tensor. Pass await tensor.array\(\)/],
  [{ dims: [3, 3], data: new Float32Array(9) }, /rows: tensor.dims\[0\]/],
])('form %# is refused', async (form, message) => {
  const error = await solve(form, b).catch((thrown) => thrown);
  expect([error instanceof InputError, error.message]).toEqual([true, expect.stringMatching(message)]);
});

test('b with several columns is sent to solveMany', () =>
  expect(solve(A, A)).rejects.toThrow('call solveMany'));
