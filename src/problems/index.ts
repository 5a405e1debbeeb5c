import { randomStream } from '../core/random.ts';
import { rowDot } from '../core/rows.ts';
import type { DenseMatrix } from '../core/types.ts';

export interface Problem {
  A: DenseMatrix<Float64Array>;
  b: Float64Array;
  solution: Float64Array;
}

/** The paper's matrices: entries uniform on [c, 1], so the rows grow parallel as c nears 1. */
export function uniform({
  rows,
  cols,
  c,
  seed,
}: {
  rows: number;
  cols: number;
  c: number;
  seed: number;
}): Problem {
  const random = randomStream(seed);
  const data = new Float64Array(rows * cols).map(() => c + (1 - c) * random.uniform());
  const solution = new Float64Array(cols).map(random.normal);
  const b = new Float64Array(rows).map(
    (_, i) => rowDot({ rows, cols, parts: 1, values: data }, i, solution).re,
  );
  return { A: { rows, cols, data }, b, solution };
}
