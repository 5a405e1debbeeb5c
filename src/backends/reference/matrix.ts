import { columnNorms, floatColumn, forEachFloat } from '../../core/columns.ts';
import { rowStart, type StoredMatrix, widthOf } from '../../core/matrix.ts';
import { addRow, rowDot } from '../../core/rows.ts';
import { plus, scalarAt, scaled } from '../../core/scalar.ts';
import { sketchPlace } from '../../core/sketch.ts';
import { rowNorms, unitRows } from '../../core/unit-rows.ts';
import { norm } from '../../core/vector.ts';
import type { HeldMatrix, ResidentVector, Sweep } from '../backend.ts';
import { referenceAlgebra } from './algebra.ts';
import { REFERENCE_INFO } from './equations.ts';
import { openKaczmarz } from './kaczmarz.ts';

function residentVector(matrix: StoredMatrix, y: Float64Array, weights?: Float64Array): ResidentVector {
  const { rows, parts } = matrix;
  return {
    sweep(x = new Float64Array(widthOf(matrix)), keep = 1): Sweep {
      const adjoint = new Float64Array(x.length);
      for (let row = 0; row < rows; row++) {
        const weight = weights ? weights[row] : 1;
        const sum = plus(scaled(scalarAt(y, row, parts), keep), scaled(rowDot(matrix, row, x), weight));
        y[row * parts] = sum.re;
        if (parts === 2) y[2 * row + 1] = sum.im;
        addRow(matrix, row, scaled(sum, weight), adjoint);
      }
      return { size: norm(y), adjoint };
    },

    read: () => y.slice(),
  };
}

export function holdMatrix(matrix: StoredMatrix, pairs = 1): HeldMatrix {
  const { parts, values } = matrix;
  const norms = rowNorms(matrix);
  return {
    rowNorms: norms,
    columnNorms: columnNorms(matrix),
    algebra: referenceAlgebra,
    describe: () => REFERENCE_INFO,
    residentVector: (y, weights) => residentVector(matrix, y.slice(), weights),

    addGram(out, from, to): void {
      const columns = Array.from({ length: out.cols }, (_, j) => out.column(j));
      for (let row = from; row < to; row++) {
        const [start, end] = [rowStart(matrix, row) * parts, rowStart(matrix, row + 1) * parts];
        for (let k = start; k < end; k++) {
          const column = columns[floatColumn(matrix, start, k)];
          for (let l = start; l <= k; l++) column[floatColumn(matrix, start, l)] += values[k] * values[l];
        }
      }
    },

    addSketch(out, keys, size, weights): void {
      const [sketch, width] = [out.column(0), widthOf(matrix)];
      for (const [section, key] of keys.entries()) {
        forEachFloat(matrix, (value, row, j) => {
          const place = sketchPlace(row, key, size);
          const factor = (place & 1 ? -1 : 1) * (weights ? weights[row] : 1);
          sketch[(section * size + (place >>> 1)) * width + j] += factor * value;
        });
      }
    },

    kaczmarz: {
      precision: 'f64',
      pairs,
      minSteps: 1,
      describe: () => REFERENCE_INFO,
      open: async (job) => openKaczmarz(unitRows(matrix, norms), job, pairs),
    },

    close(): void {},
  };
}
