import { columnOf, rowValues, type StoredMatrix, widthOf } from '../../core/matrix.ts';
import { addRow, rowDot } from '../../core/rows.ts';
import { plus, scalarAt, scaled } from '../../core/scalar.ts';
import { rowNorms } from '../../core/unit-rows.ts';
import type { HeldMatrix } from '../backend.ts';
import { ReferenceSolve } from './solve.ts';

function columnSizes(matrix: StoredMatrix): Float64Array {
  const { rows, parts } = matrix;
  const sizes = new Float64Array(widthOf(matrix));
  for (let row = 0; row < rows; row++) {
    rowValues(matrix, row).forEach((value, k) => {
      const at = columnOf(matrix, row, Math.floor(k / parts)) * parts + (k % parts);
      sizes[at] = Math.max(sizes[at], Math.abs(value));
    });
  }
  return sizes;
}

export function holdMatrix(matrix: StoredMatrix): HeldMatrix {
  const { rows, parts } = matrix;
  return {
    rowNorms: rowNorms(matrix),
    columnSizes: columnSizes(matrix),

    sweep(x, y, weights, adjoint): void {
      adjoint?.fill(0);
      for (let row = 0; row < rows; row++) {
        const weight = weights ? weights[row] : 1;
        const sum = plus(scalarAt(y, row, parts), scaled(rowDot(matrix, row, x), weight));
        y[row * parts] = sum.re;
        if (parts === 2) y[2 * row + 1] = sum.im;
        if (adjoint) addRow(matrix, row, scaled(sum, weight), adjoint);
      }
    },

    openSolve: async (unit, pairs = 1) => new ReferenceSolve(unit, pairs),

    close(): void {},
  };
}
