import { expect, test } from 'vitest';
import { readSystem } from '../../src/io/index.ts';
import { solve } from '../../src/node.ts';
import { dataFile, describeWithData } from '../support/data.ts';
import { BACKENDS } from '../support/gpu.ts';
import { norm } from '../support/systems.ts';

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

for (const where of BACKENDS) {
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
