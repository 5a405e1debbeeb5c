import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FormatError, readSystem, writeTable } from '../../src/io/index.ts';
import { DATA, describeWithData } from '../support/data.ts';
import { bytesOf, file, nested, read } from '../support/files.ts';
import { PYTHON, run, scratchFolder, writeFiles } from '../support/process.ts';

const PRELUDE = `
import json, sys, warnings, numpy as np, scipy.io, scipy.sparse as sp
warnings.simplefilter('ignore')
def plain(a):
    a = a.toarray() if sp.issparse(a) else a
    a = a.reshape(len(a), -1) + 0
    return (np.stack([a.real, a.imag], -1) if np.iscomplexobj(a) else a).astype(float).tolist()
`;

async function python(script, cwd) {
  const { stdout, stderr, code } = await run(PYTHON, ['-c', PRELUDE + script], { cwd });
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

const withoutNegativeZero = (rows) => JSON.parse(JSON.stringify(rows));

async function expectSameAsPython(expected, folder) {
  for (const [name, values] of Object.entries(expected)) {
    expect(withoutNegativeZero(await read(name, readFileSync(join(folder, name)))), name).toEqual(
      withoutNegativeZero(values),
    );
  }
}

describe.skipIf(!PYTHON)('against NumPy and SciPy', () => {
  test('every type, order and sparse format that they save', async () => {
    const folder = scratchFolder();
    const expected = await python(
      `
A = np.array([[1, 0, 2, 0, 0, 9], [0, 0, 3, 4, 0, 0], [5, 0, 0, 0, 6, 0], [0, 7, 0, 0, 0, 8]])
Z = A / 3 + 1j * (A > 4)
out = {}
for i, t in enumerate('? u1 i1 u2 i2 u4 i4 u8 i8 f2 f4 f8 c8 c16'.split()):
    for end in '<>':
        for order in 'CF':
            name = f'{i}{end == "<"}{order}.npy'
            a = (Z if t[0] == 'c' else -A / 7 if t[0] == 'f' else -A if t[0] == 'i' else A).astype(end + t, order=order)
            np.save(name, a); out[name] = plain(a)
for kind in 'csr csc coo dia bsr'.split():
    for a, packed in ((A, True), (Z, False)):
        name = f'{kind}{packed}.npz'
        sp.save_npz(name, sp.bsr_matrix(a, blocksize=(2, 3)) if kind == 'bsr' else sp.csr_matrix(a).asformat(kind), packed)
        out[name] = plain(a)
big = np.arange(30000.).reshape(300, 100)
np.savez('big.npz', big); out['big.npz'] = plain(big)
np.savez_compressed('both.npz', A=A, b=np.arange(4))
np.savez('unnamed.npz', A, np.arange(4))
np.savetxt('z.txt', Z); out['z.txt'] = plain(Z)
scipy.io.mmwrite('z.mtx', sp.coo_matrix(Z), precision=17); out['z.mtx'] = plain(Z)
np.save('objects.npy', np.array([{}], object))
print(json.dumps(out))`,
      folder,
    );
    expect(Object.keys(expected)).toHaveLength(69);
    await expectSameAsPython(expected, folder);

    const saved = (name) => file(name, readFileSync(join(folder, name)));
    expect([...(await readSystem(saved('both.npz'), undefined)).b]).toEqual([0, 1, 2, 3]);
    await expect(readSystem(saved('unnamed.npz'), undefined)).rejects.toThrow(
      '"arr_0", "arr_1". Choose one with --key',
    );
    expect(
      nested((await readSystem(saved('unnamed.npz'), undefined, { key: 'arr_0', rhsKey: 'arr_1' })).A)[0][5],
    ).toBe(9);
    await expect(read('objects.npy', saved('objects.npy').bytes)).rejects.toThrow('not numbers');
  });

  test('a damaged archive gives the right values or a named error', async () => {
    const folder = scratchFolder();
    await python(
      "a = sp.csr_matrix([[1., 0], [2, 3]]); sp.save_npz('0.npz', a, False); sp.save_npz('1.npz', a); print(0)",
      folder,
    );
    for (const name of ['0.npz', '1.npz']) {
      const bytes = readFileSync(join(folder, name));
      for (let at = 4; at < bytes.length; at += 3) {
        for (const damaged of [
          bytes.subarray(0, at),
          bytes.map((byte, i) => (i === at ? byte ^ 0xe0 : byte)),
        ]) {
          const outcome = await read(name, damaged).catch((error) => error);
          if (!(outcome instanceof FormatError))
            expect(outcome, `byte ${at}`).toEqual([
              [1, 0],
              [2, 3],
            ]);
        }
      }
    }
  });

  test('they read back what we write, to the last bit', async () => {
    const re = Float64Array.of(0.1, -1 / 3, 5e-324, 1.7976931348623157e308, 1e21, -7);
    const tables = {
      real: { rows: 3, cols: 2, data: re },
      complex: { rows: 6, cols: 1, data: { re, im: re.toReversed() } },
    };
    const files = Object.entries(tables).flatMap(([name, table]) =>
      ['csv', 'npy', 'mtx'].map((format) => [`${name}.${format}`, bytesOf(writeTable(table, format))]),
    );
    const found = await python(
      `print(json.dumps({n: [plain(np.loadtxt(n + '.csv', t, delimiter=',')), plain(np.load(n + '.npy')), plain(scipy.io.mmread(n + '.mtx'))]
        for n, t in (('real', float), ('complex', complex))}))`,
      writeFiles(Object.fromEntries(files)),
    );
    for (const [name, table] of Object.entries(tables))
      expect(found[name]).toEqual([0, 1, 2].map(() => nested(table)));
  });

  describeWithData('public files', () => {
    test('every Matrix Market and .npy file has the values that they read', async () => {
      const names = readdirSync(DATA, { recursive: true }).filter((name) =>
        /\.(mtx|mtx\.gz|npy)$/.test(name),
      );
      // SciPy reads neither the vector files nor a file with old Mac line ends.
      const others = {
        'mm/vector_array.mtx': [[101], [202], [0], [404]],
        'mm/vector_coordinate.mtx': [[101], [202], [0], [404]],
        'mm/windows_newlines.mtx': [
          [1, 0, 0],
          [0, 1, 0],
          [0, 0, 1],
        ],
      };
      const readable = names.filter((name) => !(name in others) && !name.includes('4x4x4'));
      const expected = await python(
        `print(json.dumps({n: plain(np.load(n) if n.endswith('npy') else scipy.io.mmread(n)) for n in ${JSON.stringify(readable)}}))`,
        DATA,
      );
      expect(readable.length).toBeGreaterThan(30);
      await expectSameAsPython({ ...expected, ...others }, DATA);
      await expect(read('a.npy', readFileSync(join(DATA, 'npy/4x4x4x4x4-float32.npy')))).rejects.toThrow(
        '(4, 4, 4, 4, 4)',
      );
    });
  });
});

test('an .npy header that claims more than the file holds is refused', async () => {
  const bytes = bytesOf(writeTable({ rows: 2, cols: 1, data: Float64Array.of(1, 2) }, 'npy'));
  await expect(read('A.npy', bytes.subarray(0, -1))).rejects.toThrow(
    'needs 16 bytes of data, but the file has 15',
  );
  bytes.write('(9000000000,)}', bytes.indexOf('(2,)'));
  await expect(read('A.npy', bytes)).rejects.toThrow('needs 72000000000 bytes');
});
