// Singular values by Householder bidiagonalisation. Unlike a library's routine, it can pause.
import type { Algebra, Block } from '../backends/algebra.ts';
import type { Pause } from '../core/pacing.ts';
import { norm } from '../core/vector.ts';
import { type Modes, tridiagonalModes } from './tridiagonal.ts';

/** Turns x into the unit vector v whose reflection I − 2vvᵀ takes x onto the first axis. Gives ‖x‖. */
function toReflector(x: Float64Array): number {
  const size = norm(x);
  if (size === 0) return 0;
  x[0] += x[0] < 0 ? -size : size;
  const length = norm(x);
  for (let i = 0; i < x.length; i++) x[i] /= length;
  return size;
}

/**
 * Reflects blocks of up to `size` rows and columns. Each method gives the length of the x that it takes onto the first
 * axis.
 */
class Reflections {
  private readonly column: Block;
  private readonly row: Block;

  constructor(
    private readonly algebra: Algebra,
    size: number,
  ) {
    this.column = algebra.allocate(size, 2);
    this.row = algebra.allocate(1, size);
  }

  ofColumns(target: Block, x: Float64Array): number {
    const [v, products] = [this.column.part(0, 0, target.rows, 1), this.row.part(0, 0, 1, target.cols)];
    const size = toReflector(x);
    v.column(0).set(x);
    products.clear();
    this.algebra.addProducts(products, v, target, 1);
    this.algebra.addCombinations(target, v, products, -2);
    return size;
  }

  ofRows(target: Block, x: Float64Array): number {
    const [v, products] = [this.column.part(0, 0, target.cols, 1), this.column.part(0, 1, target.rows, 1)];
    const size = toReflector(x);
    v.column(0).set(x);
    for (let j = 0; j < x.length; j++) this.row.set(0, j, x[j]);
    products.clear();
    this.algebra.addCombinations(products, target, v, 1);
    this.algebra.addCombinations(target, products, this.row.part(0, 0, 1, target.cols), -2);
    return size;
  }
}

/**
 * Overwrites a square matrix. The shares are those of `direction` along the right singular vectors, and the values are
 * right to rounding in the largest.
 */
export async function singularValues(
  algebra: Algebra,
  matrix: Block,
  pause: Pause,
  direction?: Float64Array,
): Promise<Modes> {
  const count = matrix.cols;
  const reflections = new Reflections(algebra, count);
  // The later reflections leave the first axis alone, so the direction is put there.
  if (direction) reflections.ofRows(matrix, direction.slice());
  const entries = new Float64Array(2 * count - 1);
  for (let k = 0; k < count; k++) {
    entries[2 * k] = reflections.ofColumns(matrix.part(k, k + 1), matrix.column(k).slice(k));
    const row = new Float64Array(count - k - 1).map((_, j) => matrix.get(k, k + 1 + j));
    if (row.length > 0) entries[2 * k + 1] = reflections.ofRows(matrix.part(k + 1, k + 1), row);
    await pause();
  }
  // A tridiagonal matrix with zeros on its diagonal and these entries next to it has the eigenvalues ±σ.
  const { values, shares } = await tridiagonalModes(new Float64Array(2 * count), entries, pause);
  return {
    values: values.subarray(count).map((value, i) => (value - values[count - 1 - i]) / 2),
    shares: shares.subarray(count).map((share, i) => share + shares[count - 1 - i]),
  };
}
