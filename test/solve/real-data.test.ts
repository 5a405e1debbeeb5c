import { expect, test } from 'vitest';
import { readSystem } from '../../src/io/index.ts';
import { solve } from '../../src/node.ts';
import { dataFile, describeWithData } from '../support/data.ts';
import { SOLVERS } from '../support/gpu.ts';
import { list, norm } from '../support/systems.ts';

const numberRows = (lines) =>
  lines.filter((line) => /^\s*[-.\d]/.test(line)).map((line) => line.trim().split(/\s+/).map(Number));

const file = (name) => ({ name, bytes: dataFile(`lsq/${name}.mtx`) });

/** A NIST polynomial regression: its certified values are in the header, and its data start on line 61. */
function readRegression(name) {
  const text = dataFile(`nist/${name}.dat`).toString();
  const terms = [...text.matchAll(/^\s+B(\d+)\s+(\S+)/gm)].map(([, power, value]) => [
    Number(power),
    Number(value),
  ]);
  const data = numberRows(text.split('\n').slice(60));
  return {
    A: data.map(([, x]) => terms.map(([power]) => x ** power)),
    b: data.map(([y]) => y),
    coefficients: terms.map(([, value]) => value),
    residual: Math.sqrt(Number(text.match(/^Residual\s+\d+\s+(\S+)/m)[1])),
  };
}

for (const where of SOLVERS) {
  describeWithData(where.backend, () => {
    test.each([
      ['well1033', 0.7521578692, 10278.82228],
      ['illc1033', 0.7521578687, 10302.3152],
    ])('%s', async (name, residual, size) => {
      const { A, b } = await readSystem(file(name), file(`${name}_rhs1`));
      const result = await solve(A, b, { ...where, seed: 1 });
      expect(result.status).toBe('least-squares');
      expect(result.residualNorm / residual).toBeCloseTo(1, 8);
      expect(norm([...result.x]) / size).toBeCloseTo(1, 8);
    });

    test.each([
      ['Norris', 9],
      ['NoInt1', 9],
      ['Pontius', 9],
      ['Wampler1', 8],
      ['Filip', 6],
    ])('%s has its certified values to %i digits', async (name, digits) => {
      const { A, b, coefficients, residual } = readRegression(name);
      const result = await solve(A, b, { ...where, seed: 1 });
      expect(result.converged).toBe(true);
      expect(Math.abs(result.residualNorm - residual)).toBeLessThan(1e-7 * residual + 1e-15 * norm(b));
      for (const [j, value] of coefficients.entries()) expect(result.x[j] / value).toBeCloseTo(1, digits);
    });
  });
}

describeWithData('housing', () => {
  test('a kernel regression with a condition number of 1e7 has the values that NumPy gives', async () => {
    const lines = dataFile('measured/housing.csv').toString().trim().split('\n').slice(1);
    const table = lines
      .filter((line) => !line.includes(',,'))
      .map((line) => line.split(',').slice(0, 9).map(Number));
    const standardized = list(8, (j) => {
      const mean = table.reduce((sum, row) => sum + row[j], 0) / table.length;
      const centred = table.map((row) => row[j] - mean);
      const deviation = norm(centred) / Math.sqrt(table.length);
      return centred.map((value) => value / deviation);
    });
    const data = new Float64Array(table.length * 500).map((_, k) => {
      const [i, centre] = [Math.floor(k / 500), 40 * (k % 500)];
      return Math.exp(-standardized.reduce((sum, z) => sum + (z[i] - z[centre]) ** 2, 0) / 8);
    });
    const result = await solve(
      { rows: table.length, cols: 500, data },
      table.map((row) => row[8] / 1e5),
      { seed: 1 },
    );
    expect(result).toMatchObject({ status: 'least-squares', rank: 500 });
    expect(result.residualNorm).toBeCloseTo(78.22366426, 7);
    expect(norm([...result.x])).toBeCloseTo(46707.5, 1);
    expect(Math.abs(Math.log2(result.condition / 1.2e7))).toBeLessThan(1);
    expect(result.errorEstimate).toBeLessThan(1e-6);
  });
});
