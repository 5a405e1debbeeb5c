import { platform } from '../../core/platform.ts';
import { addScaled, dot } from '../../core/vector.ts';
import { type Algebra, Block } from '../algebra.ts';

export const referenceAlgebra: Algebra = {
  allocate(rows, cols): Block {
    const values = new Float64Array(rows * cols);
    return new Block(() => values, 0, rows, cols, rows);
  },

  room: () => platform.memoryLimit(),

  // The garbage collector frees what is dropped.
  mark: () => () => {},

  addProducts(out, left, right, weight): void {
    for (let j = 0; j < out.cols; j++) {
      const [target, column] = [out.column(j), right.column(j)];
      for (let i = 0; i < out.rows; i++) target[i] += weight * dot(left.column(i), column);
    }
  },

  addCombinations(out, left, right, weight): void {
    for (let j = 0; j < out.cols; j++) {
      const target = out.column(j);
      for (let k = 0; k < left.cols; k++) addScaled(target, weight * right.get(k, j), left.column(k));
    }
  },

  solveTriangular(triangle, target, transposed): void {
    for (let j = 0; j < target.cols; j++) {
      const y = target.column(j);
      for (let step = 0; step < y.length; step++) {
        const i = transposed ? step : y.length - 1 - step;
        const [column, above] = [triangle.column(i), y.subarray(0, i)];
        y[i] = (y[i] - (transposed ? dot(above, column) : 0)) / column[i];
        if (!transposed) addScaled(above, -y[i], column);
      }
    }
  },
};
