// The method of method.ts in plain float64, a row at a time by Givens rotations.

import type { Timed } from '../backends/stepper.ts';
import type { Precision } from '../core/precision.ts';
import { norm } from '../core/vector.ts';
import { type BatchJob, type BatchStepper, partOf, roundingsOf, STATELESS, systemWork } from './method.ts';

const LEAST_SIZE: Record<Precision, number> = { f32: 2 ** -100, f64: 2 ** -1000 };

/** Each is a row of A with its entry of b, and the root of its weight. Rows of weight 0 are left out. */
function equationsOf(
  { rows, cols, sharedMatrix, A, b, weights, precision }: BatchJob,
  system: number,
): { row: number[]; root: number }[] {
  const round = (value: number): number => partOf([value], 0, 1, precision)[0];
  const rootOf = (weight: number): number =>
    precision === 'f32' && weight > 0 && weight < 2 ** -126 ? Number.NaN : Math.sqrt(weight);
  return Array.from({ length: rows }, (_, i) => ({
    row: [
      ...Array.from({ length: cols }, (_, j) =>
        round(A[((sharedMatrix ? 0 : system) * rows + i) * cols + j]),
      ),
      round(b[system * rows + i]),
    ],
    root: weights ? rootOf(round(weights[system * rows + i])) : 1,
  })).filter(({ root }) => root !== 0);
}

function triangleOf(rows: number[][], width: number): number[][] {
  const R = Array.from({ length: width }, () => Array<number>(width).fill(0));
  for (const row of rows) {
    for (let j = 0; j < width; j++) {
      const length = Math.hypot(R[j][j], row[j]);
      const [cos, sin] = length === 0 ? [1, 0] : [R[j][j] / length, row[j] / length];
      for (let k = j; k < width; k++)
        [R[j][k], row[k]] = [cos * R[j][k] + sin * row[k], cos * row[k] - sin * R[j][k]];
    }
  }
  return R;
}

function solveSystem(job: BatchJob, system: number): void {
  const { cols, damping, precision } = job;
  const [equations, columns] = [equationsOf(job, system), Array.from({ length: cols }, (_, j) => j)];
  const underneath = damping ? columns.map((i) => [...columns.map((j) => (i === j ? damping : 0)), 0]) : [];
  const R = triangleOf(
    [...underneath, ...equations.map(({ row, root }) => row.map((value) => root * value))],
    cols + 1,
  );
  const normOf = (j: number): number => Math.hypot(...R.map((row) => row[j]));
  const inverse = columns.map((i) => {
    const row = Array<number>(cols).fill(0);
    for (let k = i; k < cols; k++)
      row[k] = row.reduce((sum, value, j) => sum - value * R[j][k], Number(k === i)) / R[k][k];
    return row;
  });
  const x = inverse.map((row) => row.reduce((sum, value, k) => sum + value * R[k][cols], 0));
  const [lengths, roundings, size] = [
    inverse.map((row) => Math.hypot(...row)),
    roundingsOf(job, precision),
    Math.hypot(...x),
  ];
  const [condition, fitted] = [lengths, x].map((values) =>
    Math.hypot(...values.map((value, j) => value * normOf(j))),
  );
  const isZero = equations.every(({ row }) => row[cols] === 0);
  const error = isZero
    ? 0
    : (roundings * Math.hypot(...lengths) * (normOf(cols) + fitted + condition * R[cols][cols])) / size;
  const sizes = [...columns.map(normOf), ...(isZero ? [] : [normOf(cols), size])];
  const isInRange = sizes.every((each) => each >= LEAST_SIZE[precision] && each < 1 / LEAST_SIZE[precision]);
  job.x.set(x, system * cols);
  job.errorEstimate[system] =
    isInRange && error < 0.5 && roundings * condition < 0.1 ? error / (1 - error) : Infinity;
  job.residualNorm[system] = norm(
    Float64Array.from(equations, ({ row }) => x.reduce((miss, value, j) => miss - row[j] * value, row[cols])),
  );
}

export function referenceBatch(job: BatchJob): BatchStepper {
  return {
    ...STATELESS,
    capacity: Math.ceil(1e6 / systemWork(job)),
    describe: () => ({ name: 'reference', adapter: 'JavaScript', software: true, kernel: 'float64' }),
    async advance({ from, to }): Promise<Timed> {
      for (let system = from; system < to; system++) solveSystem(job, system);
      return {};
    },
    close(): void {},
  };
}
