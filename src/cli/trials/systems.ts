import { createHash } from 'node:crypto';
import { readMatrix } from '../../core/read-matrix.ts';
import { componentsOf } from '../../core/vector.ts';
import type { Matrix, Vector } from '../../index.ts';
import type { Point } from '../../io/results/sweep.ts';
import { type Input, type InputFlags, loadSystem, loadVector } from '../input.ts';

export interface TrialSystem extends Input {
  readonly x0?: Vector;
  readonly fingerprint: string;
}

export type SystemFlags = Omit<InputFlags, keyof Point> & { x0?: string; solution?: string };

function fingerprintOf(A: Matrix, vectors: (Vector | undefined)[]): string {
  const { rows, cols, values, sparse } = readMatrix(A);
  const parts = vectors.map((vector) =>
    vector ? componentsOf(vector, 'vector').map((part) => Float64Array.from(part)) : [],
  );
  const hash = createHash('sha256').update(
    `${[rows, cols, values.length, ...parts.map(({ length }) => length)]}`,
  );
  for (const array of [values, ...Object.values(sparse ?? {}), ...parts.flat()]) {
    for (let at = 0; at < array.length; at += 2 ** 26) hash.update(array.subarray(at, at + 2 ** 26));
  }
  return hash.digest('hex');
}

/** Gives the system at a point of a sweep. It keeps the last one only, and so files are read once. */
export function systemLoader(
  matrixPath: string | undefined,
  rhsPath: string | undefined,
  flags: SystemFlags,
): (point: Point) => Promise<TrialSystem> {
  let last: { key: string; system: TrialSystem } | undefined;
  return async ({ c, rows, cols, problemSeed }) => {
    const key = `${[c, rows, cols, problemSeed]}`;
    if (last?.key === key) return last.system;
    const input = await loadSystem(matrixPath, rhsPath, { ...flags, c, rows, cols, problemSeed });
    const { A, b } = input;
    const x0 = await loadVector(flags.x0, A.cols);
    const solution = (await loadVector(flags.solution, A.cols)) ?? input.solution;
    last = { key, system: { ...input, x0, solution, fingerprint: fingerprintOf(A, [b, x0, solution]) } };
    return last.system;
  };
}
