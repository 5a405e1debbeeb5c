// A matrix whose entries a back end holds. It has every capability.

import type { Block } from '../backends/algebra.ts';
import type { HeldMatrix } from '../backends/backend.ts';
import { gramWork, pairWork, passWork } from '../backends/costs.ts';
import { meanRowLength, type StoredMatrix, widthOf } from '../core/matrix.ts';
import { once } from '../core/once.ts';
import type { Pause } from '../core/pacing.ts';
import { EPSILON } from '../core/precision.ts';
import { SECTIONS, SKETCH_KEYS, SKETCH_SCALE } from '../core/sketch.ts';
import { concatenated, divided } from '../core/vector.ts';
import { type Gram, MIN_SHARING, type Operator } from './operator.ts';

/** Multiply-adds between pauses. */
const PIECE_WORK = 2 ** 29;

/** From the Gram matrix of complex rows taken as plain floats, that of the real matrix that acts as they do. */
function joinComplexParts(gram: Block): void {
  for (let j = 0; j < gram.cols; j += 2) {
    for (let i = 0; i <= j; i += 2) {
      const re = gram.get(i, j) + gram.get(i + 1, j + 1);
      const im = i === j ? 0 : gram.get(i, j + 1) - gram.get(i + 1, j);
      gram.set(i, j, re);
      gram.set(i + 1, j + 1, re);
      gram.set(i + 1, j, im);
      gram.set(i, j + 1, -im);
    }
  }
}

async function gramOf(matrix: StoredMatrix, held: HeldMatrix, pause: Pause): Promise<Gram> {
  const [free, width] = [held.algebra.mark(), widthOf(matrix)];
  const gram = held.algebra.allocate(width, width);
  const pieceRows = Math.ceil(PIECE_WORK / meanRowLength(matrix) ** 2 / (matrix.sparse ? 8 : 0.5));
  for (let from = 0; from < matrix.rows; from += pieceRows) {
    held.addGram(gram, from, Math.min(matrix.rows, from + pieceRows));
    await pause();
  }
  if (matrix.parts === 2) joinComplexParts(gram);
  const columns = Array.from({ length: width }, (_, j) => gram.column(j).subarray(0, j + 1));
  const packed = concatenated(Float64Array, columns);
  free();
  return (j) => packed.subarray((j * (j + 1)) / 2, ((j + 1) * (j + 2)) / 2);
}

export function storedOperator(matrix: StoredMatrix, held: HeldMatrix): Operator {
  const { rows, cols, parts } = matrix;
  const { products, residentVector, rowNorms, columnNorms, describe } = held;
  const workOfGram = once(() => gramWork(matrix));
  /** It is summed once, and serves every damping and every choice of columns. */
  let gram: Gram | undefined;
  const imageOf = (x: Float64Array): Float64Array => {
    const vector = residentVector(new Float64Array(rows * parts));
    vector.sweep(x);
    return vector.read();
  };
  return {
    rows,
    cols,
    parts,
    multiply: (xs) => (products && xs.length >= MIN_SHARING ? products(xs, false) : xs.map(imageOf)),
    multiplyAdjoint: (ys) =>
      products && ys.length >= MIN_SHARING
        ? products(ys, true)
        : ys.map((y) => residentVector(y).sweep().adjoint),
    columnNorms,
    epsilon: EPSILON.f64,
    passWork: passWork(matrix),
    describe,
    residentVector,
    rowNorms,
    kaczmarz: { ...held.kaczmarz, pairWork: pairWork(matrix) },
    openLsqr: held.openLsqr,
    entries: {
      algebra: held.algebra,
      source: matrix,
      materialize: () => matrix,
      async gram(pause): Promise<Gram> {
        gram ??= await gramOf(matrix, held, pause);
        return gram;
      },
      gramWork: () => (gram ? 0 : workOfGram()),
      sketch(size, weights = new Float64Array(rows).fill(1)): StoredMatrix {
        const out = held.algebra.allocate(SECTIONS * size * cols * parts, 1);
        held.addSketch(out, SKETCH_KEYS, size, divided(weights, 1 / SKETCH_SCALE));
        // The algebra's memory may move.
        return {
          rows: SECTIONS * size,
          cols,
          parts,
          get values(): Float64Array {
            return out.column(0);
          },
        };
      },
    },
  };
}
