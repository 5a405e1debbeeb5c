import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { FormatError, readMatrixFile, readSystem } from '../../src/io/index.ts';
import { dataFile, describeWithData } from '../support/data.ts';
import { file, nested, read, rowsOf } from '../support/files.ts';
import { flat } from '../support/general.ts';
import { matWriter } from '../support/mat.ts';
import { PYTHON, run, scratchFolder } from '../support/process.ts';

function samples(isLittle) {
  const { element, numbers, array, struct } = matWriter(isLittle);
  const pattern = [numbers('Int32', [0, 2, 1]), numbers('Int32', [0, 2, 3])];
  return [
    // A double of whole numbers is stored in a smaller type.
    array('small', 6, [2, 2], numbers('Int8', [1, -2, 3, 4])),
    array('Z', 0x806, [1, 2], numbers('Float64', [0.1, 2]), numbers('Uint16', [300, 0])),
    array('L', 0x205, [3, 2], ...pattern, element(9, Buffer.of(1, 1, 1))),
    array('title', 4, [1, 2], numbers('Uint16', [104, 105])),
    element(
      14,
      Buffer.concat([
        numbers('Uint32', [17, 0]),
        element(1, Buffer.from('table')),
        element(1, Buffer.from('MCOS')),
      ]),
    ),
    struct('Problem', {
      A: array('', 5, [3, 2], ...pattern, numbers('Float64', [1.5, -2, 7])),
      empty: element(14, Buffer.of()),
      b: array('', 7, [3, 1], numbers('Float32', [1, 2, 0.5])),
      aux: struct('', { w: array('', 10, [1, 1], numbers('Int16', [-9])) }),
    }),
  ];
}

describe.each([
  [true, false],
  [true, true],
  [false, false],
  [false, true],
])('little-endian %s, compressed %s', (isLittle, isPacked) => {
  const { whole, compressed } = matWriter(isLittle);
  const bytes = whole(samples(isLittle).map((variable) => (isPacked ? compressed(variable) : variable)));

  test.each([
    ['small', '1 3; -2 4'],
    ['Z', '.1,300 2,0'],
    ['L', '1 0; 0 1; 1 0'],
    ['Problem.aux.w', '-9'],
  ])('%s', async (key, values) => expect(await read('A.mat', bytes, { key })).toEqual(rowsOf(values)));

  test('A and b are found in a struct', async () => {
    const { A, b } = await readSystem(file('A.mat', bytes), undefined);
    expect([nested(A), [...b]]).toEqual([rowsOf('1.5 0; 0 7; -2 0'), [1, 2, 0.5]]);
  });

  test.each([
    ['title', '"title" is text'],
    ['table', '"table" is an object'],
    ['Problem', 'Name a field, such as "Problem.A"'],
    [
      'B',
      'no array "B" among "small", "Z", "L", "Problem.A", "Problem.b", "Problem.aux.w". Choose one with --key',
    ],
  ])('--key %s is refused', (key, message) => expect(read('A.mat', bytes, { key })).rejects.toThrow(message));
});

const { whole, compressed, array, numbers, element, struct } = matWriter(true);

test.each([
  [whole([], 0x200), "version 7.3, which is HDF5. Load it, and save it again with save('A.mat', '-v7')"],
  [Buffer.from(Int32Array.of(0, 1, 1, 0, 2, 65, 0, 0).buffer), 'level 4'],
  [whole([]), 'no array of numbers'],
  [whole([array('A', 6, [1, 1, 2], numbers('Int8', [1, 2]))]), 'array "A": the array is 1×1×2'],
  [
    whole([array('A', 6, [2, 1], numbers('Float64', [1, Number.NaN]))]),
    'the entry at (2, 1) is not a finite number. To leave out',
  ],
  [
    whole([array('A', 6, [20_000, 20_000], numbers('Int8', [1]))]),
    'has 1 numbers, where 400000000 are needed',
  ],
  [
    whole([array('A', 5, [2e9, 1], numbers('Int32', []), numbers('Int32', [0, 0]), numbers('Float64', []))]),
    'too large for 0 entries',
  ],
  [
    whole([compressed(Buffer.concat([array('A', 6, [1, 1], numbers('Int8', [1])), Buffer.alloc(5e7)]))]),
    'unpacks to more than 64 bytes',
  ],
  [
    whole([compressed(array('A', 6, [1, 1], numbers('Int8', [1])).fill(127, 4, 8))]),
    'more than the file can hold',
  ],
])('fault %# is named', (bytes, message) => expect(read('A.mat', bytes)).rejects.toThrow(message));

test('a variable that is not wanted is not unpacked, and an only array is not b too', async () => {
  const damaged = compressed(array('big', 6, [1e6, 1], element(2, Buffer.alloc(1e6))));
  damaged[damaged.length - 1] ^= 1;
  const A = array('A', 6, [2, 2], numbers('Int8', [5, 6, 7, 8]));
  expect(await read('A.mat', whole([damaged, A]))).toEqual(rowsOf('5 7; 6 8'));
  await expect(read('A.mat', whole([damaged, A]), { key: 'big' })).rejects.toThrow('damaged');
  await expect(readSystem(file('A.mat', whole([A, struct('s', {})])), undefined)).rejects.toThrow(
    'no array "b"',
  );
});

test('a mutated file gives finite values of the stated shape or a FormatError, in bounded memory', async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 2, 4, 5, 8, 9, 14, 15, 127, 128, 255)), {
    minLength: 1,
    maxLength: 4,
  });
  const keys = fc.constantFrom(undefined, 'small', 'Z', 'L', 'Problem.b');
  const before = process.resourceUsage().maxRSS;
  const outcomes = { read: 0, refused: 0 };
  const property = fc.asyncProperty(
    fc.boolean(),
    fc.nat(9),
    edits,
    keys,
    async (isLittle, packing, changes, key) => {
      const writer = matWriter(isLittle);
      const mutate = (bytes, first = 0) => {
        for (const [at, byte] of changes) bytes[first + (at % (bytes.length - first))] = byte;
        return bytes;
      };
      const variables = samples(isLittle);
      // The damage lies inside the compression, outside it, or in a file that has none.
      const bytes =
        packing === 0
          ? writer.whole(
              variables.map((variable, i) =>
                writer.compressed(i === changes[0][0] % 6 ? mutate(variable) : variable),
              ),
            )
          : mutate(writer.whole(packing === 1 ? variables.map(writer.compressed) : variables), 124);
      const outcome = await readMatrixFile(
        file('A.mat', bytes.subarray(0, packing === 2 ? changes[0][0] % bytes.length : undefined)),
        { key },
      ).catch((error) => error);
      outcomes[outcome instanceof Error ? 'refused' : 'read']++;
      if (outcome instanceof FormatError) return;
      if (outcome instanceof Error) throw outcome;
      expect(flat(outcome.data).every(Number.isFinite)).toBe(true);
      expect((outcome.data.re ?? outcome.data).length).toBe(
        outcome.indptr?.at(-1) ?? outcome.rows * outcome.cols,
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 6000 });
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(1000);
  expect(process.resourceUsage().maxRSS - before).toBeLessThan(500_000);
});

test.skipIf(!PYTHON)('what SciPy saves comes back exactly', async () => {
  const cwd = scratchFolder();
  const script = `
import json, numpy as np, scipy.io, scipy.sparse as sp
rng = np.random.default_rng(1)
A = rng.normal(size=(70, 5)) * (rng.random((70, 5)) < 0.5)
out = {f'as_{np.dtype(t).name}': (abs(A) * 30).astype(t) for t in '? u1 i1 u2 i2 u4 i4 u8 i8 f4 f8'.split()}
out.update(Z=A + 1j * A[::-1], Z32=(A * 1j).astype('c8'), S=sp.csr_matrix(A), SZ=sp.csc_matrix(A * (1 + 2j)), SL=sp.csc_matrix(A > 0), row=A[:1])
for packed in (False, True):
    scipy.io.savemat(f'{packed}.mat', {'note': 'text', 'cells': np.array([1, 'a'], object), **out, 'P': {'name': 'p', 'inner': {'A': A}}}, do_compression=packed)
plain = lambda a: (np.stack([a.real, a.imag], -1) if np.iscomplexobj(a) else a).astype(float).tolist()
print(json.dumps({k: plain(v.toarray() if sp.issparse(v) else v) for k, v in {**out, 'P.inner.A': A}.items()}))`;
  const expected = Object.entries(JSON.parse((await run(PYTHON, ['-c', script], { cwd })).stdout));
  expect(expected).toHaveLength(18);
  for (const name of ['False.mat', 'True.mat'])
    for (const [key, values] of expected)
      expect(await read(name, readFileSync(join(cwd, name)), { key }), key).toEqual(values);
});

describeWithData('public files', () => {
  test('jasper.mat gives its only matrix', async () => {
    const { rows, cols, data } = await readMatrixFile(file('jasper.mat', dataFile('measured/jasper.mat')));
    expect([rows, cols, data[10_001], data.reduce((sum, value) => sum + value)]).toEqual([
      198, 10_000, 22, 2364404028,
    ]);
  });
});

describe('b is the one that belongs to A', () => {
  const column = (name, value) => array(name, 6, [2, 1], numbers('Int8', [value, value]));
  const A = array('', 6, [2, 2], numbers('Int8', [1, 2, 3, 4]));
  const [P, Q] = [struct('P', { A, b: column('', 1) }), struct('Q', { A, b: column('', 2) })];
  const system = (variables, options) => readSystem(file('A.mat', whole(variables)), undefined, options);

  test.each([
    [[P, column('b', 3)], {}, 1],
    [[P, Q], { key: 'Q.A' }, 2],
    [[P, Q], { key: 'Q.A', rhsKey: 'P.b' }, 1],
    [[struct('P', { A }), column('b', 3)], {}, 3],
  ])('case %#', async (variables, options, value) =>
    expect([...(await system(variables, options)).b]).toEqual([value, value]),
  );

  test('and never that of another struct', () =>
    expect(system([struct('P', { A, rhs: column('', 1) }), Q], { key: 'P.A' })).rejects.toThrow('--rhs-key'));

  test('an A that is no matrix is not passed over', () => {
    const variables = [array('A', 4, [1, 2], numbers('Uint16', [104, 105])), P];
    return expect(system(variables)).rejects.toThrow('"A" is text');
  });
});
