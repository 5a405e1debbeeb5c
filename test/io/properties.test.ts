import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FormatError, readMatrixFile, writeTable } from '../../src/io/index.ts';
import { bytesOf, file, nested } from '../support/files.ts';
import { flat } from '../support/general.ts';

const FORMATS = ['csv', 'npy', 'mtx', 'json'];
const floats = (length) =>
  fc.float64Array({ minLength: length, maxLength: length, noNaN: true, noDefaultInfinity: true });
const tables = fc
  .record({ rows: fc.integer({ min: 1, max: 5 }), cols: fc.integer({ min: 1, max: 4 }) })
  .chain(({ rows, cols }) =>
    fc.record({
      rows: fc.constant(rows),
      cols: fc.constant(cols),
      data: fc.oneof(floats(rows * cols), fc.record({ re: floats(rows * cols), im: floats(rows * cols) })),
    }),
  );

test.each(FORMATS)('%s reads back bit for bit', (format) =>
  fc.assert(
    fc.asyncProperty(tables, async (table) => {
      const written = file(`x.${format}`, bytesOf(writeTable(table, format)));
      expect(nested(await readMatrixFile(written, { header: false, indexColumn: false }))).toEqual(
        nested(table),
      );
    }),
    { seed: 1, numRuns: 500 },
  ),
);

const SAMPLES = [
  ...FORMATS.map((format) =>
    file(
      `A.${format}`,
      bytesOf(writeTable({ rows: 2, cols: 2, data: Float64Array.of(1.5, -2, 3e9, 4) }, format)),
    ),
  ),
  file('A.mtx', '%%MatrixMarket matrix coordinate complex hermitian\n3 3 2\n2 1 1.5 -2\n3 3 4 0\n'),
  file('A.csv', 'Title\n"";"a";"b";"note"\n"1";1,5;2+3i;ok\n"2";1.234,5;-4;\n'),
  file('A.txt', '# a b\n0 1\n2.5 3\n4 5\n'),
];

test('a mutated file gives finite values of the stated shape, or a named error', () => {
  const edits = fc.array(
    fc.record({
      at: fc.nat(),
      remove: fc.nat(3),
      insert: fc.string({ unit: fc.constantFrom(...'0199.,;-+e"% #\t\n\r\0(x'), maxLength: 4 }),
    }),
    { minLength: 1, maxLength: 4 },
  );
  const property = fc.asyncProperty(fc.constantFrom(...SAMPLES), edits, async ({ name, bytes }, changes) => {
    let mutated = [...bytes];
    for (const { at, remove, insert } of changes)
      mutated = mutated.toSpliced(at % mutated.length, remove, ...Buffer.from(insert));
    const outcome = await readMatrixFile(file(name, Buffer.from(mutated))).catch((error) => error);
    if (outcome instanceof FormatError) return void expect(outcome.message.startsWith(name)).toBe(true);
    if (outcome instanceof Error) throw outcome;
    expect(flat(outcome.data).every(Number.isFinite)).toBe(true);
    expect((outcome.data.re ?? outcome.data).length).toBe(
      outcome.indptr?.at(-1) ?? outcome.rows * outcome.cols,
    );
  });
  return fc.assert(property, { seed: 1, numRuns: 20_000 });
});

test('column names stay text in CSV', () => {
  const table = { rows: 1, cols: 3, data: Float64Array.of(1, 2, 3), names: ['x', '=1+1', 'a,"b"'] };
  expect(`${bytesOf(writeTable(table, 'csv'))}`).toBe('x,"\'=1+1","a,""b"""\n1,2,3\n');
});
