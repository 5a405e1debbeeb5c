// The residuals of the rows that a rule chooses among.

import { noiseIn } from './random';
import { System } from './records';
import { denseRow, idOf, residual } from './rows';
import { real, Scalar } from './scalar';
import { laneSum, mulAdd, splat } from './simd';
import { wordAt } from './sparse';

const residuals: usize = memory.data(68 * 16);

export function sampled(i: u32): Scalar {
  return v128.load(residuals + (i << 4));
}

function note<T>(system: System, rows: usize, i: u32, products: v128): void {
  const row = wordAt(rows, i);
  v128.store(residuals + (i << 4), real(load<f64>(system.rhs + (row << 3)) - laneSum<T>(products)));
}

/** Real dense rows, which trials store as unit vectors, go four at a time and share each load of x. */
export function measureSample<T>(system: System, rows: usize, count: u32, x: usize): void {
  const fours: u32 = system.complex || system.columns ? 0 : count & ~3;
  const bytes = system.vectorBytes;
  for (let i: u32 = 0; i < fours; i += 4) {
    const a = denseRow(system, idOf(system, wordAt(rows, i)));
    const b = denseRow(system, idOf(system, wordAt(rows, i + 1)));
    const c = denseRow(system, idOf(system, wordAt(rows, i + 2)));
    const d = denseRow(system, idOf(system, wordAt(rows, i + 3)));
    let first = splat<T>(0);
    let second = first;
    let third = first;
    let fourth = first;
    for (let at: usize = 0; at < bytes; at += 16) {
      const point = v128.load(x + at);
      first = mulAdd<T>(v128.load(a + at), point, first);
      second = mulAdd<T>(v128.load(b + at), point, second);
      third = mulAdd<T>(v128.load(c + at), point, third);
      fourth = mulAdd<T>(v128.load(d + at), point, fourth);
    }
    note<T>(system, rows, i, first);
    note<T>(system, rows, i + 1, second);
    note<T>(system, rows, i + 2, third);
    note<T>(system, rows, i + 3, fourth);
  }
  for (let i: u32 = 0; system.noise && i < fours; i++)
    v128.store(residuals + (i << 4), f64x2.add(sampled(i), noiseIn(system, wordAt(rows, i))));
  for (let i = fours; i < count; i++)
    v128.store(residuals + (i << 4), residual<T>(system, wordAt(rows, i), x));
}
