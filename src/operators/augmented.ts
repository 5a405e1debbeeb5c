// [A; D], for a diagonal D. Least squares on it, with Dx0 under b, minimises ‖Ax − b‖² + ‖D(x − x0)‖². Its products
// read A itself, and only a QR needs it written out.
import type { ResidentVector, Sweep } from '../backends/backend.ts';
import { withDiagonalUnder } from '../core/derived.ts';
import { type Shape, type StoredMatrix, widthOf } from '../core/matrix.ts';
import { once } from '../core/once.ts';
import { addToSketch } from '../core/sketch.ts';
import { concatenated, multiplied, norm, plusScaled, weightedBy } from '../core/vector.ts';
import type { Entries, Gram, Operator } from './operator.ts';

function stackEntries(entries: Entries, { rows, parts }: Shape, damping: Float64Array): Entries {
  return {
    ...entries,
    materialize: once(() => withDiagonalUnder(entries.materialize(), damping)),

    async gram(pause): Promise<Gram> {
      const undamped = await entries.gram(pause);
      return (j) => undamped(j).with(j, undamped(j)[j] + damping[j >> (parts - 1)] ** 2);
    },

    sketch(size, weights): StoredMatrix {
      const sketch = entries.sketch(size, weights?.subarray(0, rows));
      for (const [j, value] of damping.entries())
        addToSketch(sketch.values, widthOf(sketch), rows + j, j * parts, value * (weights?.[rows + j] ?? 1));
      return sketch;
    },
  };
}

function stackResidentVector(
  head: ResidentVector,
  tail: Float64Array,
  damping: Float64Array,
): ResidentVector {
  return {
    sweep(x, keep = 1): Sweep {
      const { size, adjoint } = head.sweep(x, keep);
      for (let j = 0, shift = Number(tail.length > damping.length); j < tail.length; j++) {
        if (x) tail[j] = keep * tail[j] + damping[j >> shift] * x[j];
        adjoint[j] += damping[j >> shift] * tail[j];
      }
      return { size: Math.hypot(size, norm(tail)), adjoint };
    },

    read: () => concatenated(Float64Array, [head.read(), tail]),
  };
}

/** `damping` is the diagonal of D, with one entry for each column. */
export function augmentedOperator(A: Operator, damping: Float64Array): Operator {
  const { rows, parts, residentVector, rowNorms, entries } = A;
  const split = rows * parts;
  return {
    ...A,
    rows: rows + A.cols,
    multiply: (xs) =>
      A.multiply(xs).map((head, i) => concatenated(Float64Array, [head, weightedBy(xs[i], damping)])),
    multiplyAdjoint: (ys) =>
      A.multiplyAdjoint(ys.map((y) => y.subarray(0, split))).map((sum, i) =>
        plusScaled(sum, 1, weightedBy(ys[i].subarray(split), damping)),
      ),
    columnNorms: A.columnNorms.map((size, j) => Math.hypot(size, damping[j >> (parts - 1)])),
    residentVector:
      residentVector &&
      ((y, weights): ResidentVector =>
        stackResidentVector(
          residentVector(y.subarray(0, split), weights?.subarray(0, rows)),
          y.slice(split),
          weights ? multiplied(damping, weights.subarray(rows)) : damping,
        )),
    rowNorms: rowNorms && concatenated(Float64Array, [rowNorms, damping]),
    // The dual form of the steps takes one damping for all columns.
    kaczmarz: damping.every((value) => value === damping[0]) ? A.kaczmarz : undefined,
    entries: entries && stackEntries(entries, A, damping),
  };
}
