import { addScaled, dot } from '../../core/vector.ts';
import { CANCELLED_SHARE, DEPENDENT_PIVOT } from '../backend.ts';

/** A vector, and its inner product with the error x* − x. */
export interface Direction {
  readonly vector: Float64Array;
  product: number;
}

/** The multiples of the directions that add up to the projection of the error onto their span, by Gram–Schmidt. */
export function bestLengths(directions: readonly Direction[]): number[] {
  const lengths = new Float64Array(directions.length);
  // Each orthogonal vector is kept with the multiples of the directions that make it.
  const basis: (Direction & { multiples: Float64Array })[] = [];
  for (const [i, direction] of directions.entries()) {
    let { product } = direction;
    const [vector, multiples] = [direction.vector.slice(), lengths.map((_, k) => Number(k === i))];
    const square = dot(vector, vector);
    if (square <= CANCELLED_SHARE * product) continue;
    for (const earlier of basis) {
      const overlap = dot(vector, earlier.vector) / dot(earlier.vector, earlier.vector);
      addScaled(vector, -overlap, earlier.vector);
      addScaled(multiples, -overlap, earlier.multiples);
      product -= overlap * earlier.product;
    }
    if (dot(vector, vector) <= DEPENDENT_PIVOT * square) continue;
    addScaled(lengths, product / dot(vector, vector), multiples);
    basis.push({ vector, product, multiples });
  }
  return Array.from(lengths);
}
