// An A that the caller gives as two functions. Nothing is assumed of them that a few random products can test.

import { NEGLIGIBLE } from '../backends/costs.ts';
import type { EngineInfo } from '../backends/engine.ts';
import { InputError } from '../core/errors.ts';
import { indices, type LinearMap, product, sampledRowNorms, scatter, transpose } from '../core/maps.ts';
import { widthOf } from '../core/matrix.ts';
import { EPSILON } from '../core/precision.ts';
import { type RandomStream, randomStream } from '../core/random.ts';
import { callProduct, type ProductName, type Products } from '../core/read-products.ts';
import { divided, dot, maxAbs, norm, plusScaled, powerOfTwoNear } from '../core/vector.ts';
import type { Operator } from './operator.ts';

/** Functions that work in float32 are linear to about 1e-7. Past this, rounding is no explanation. */
const MOST_ROUNDING = 1e-4;
/** The test of the adjoint allows the larger of `least` and `perRounding` times the measured rounding. */
const MISMATCH = { perRounding: 30, least: 1e-11 };
/** A stream that the test problems do not use. */
const STREAM = 11;

/** Two random vectors and their images. `rounding` is how far the image of their sum is from the sum of those. */
type Sample = { vectors: Float64Array[]; images: Float64Array[]; rounding: number };

function sample(A: Products, name: ProductName, random: RandomStream): Sample {
  const length = A.parts * (name === 'multiply' ? A.cols : A.rows);
  const vectors = [0, 1].map(() => new Float64Array(length).map(random.normal));
  const images = vectors.map((vector) => callProduct(A, name, vector));
  const ofSum = callProduct(A, name, plusScaled(vectors[0], 1, vectors[1]));
  const miss = norm(plusScaled(ofSum, -1, plusScaled(images[0], 1, images[1])));
  const rounding = miss && miss / Math.hypot(...images.map(norm));
  if (rounding <= MOST_ROUNDING) return { vectors, images, rounding };
  throw new InputError(
    `A.${name} is not linear: it does not give the sum of its results for a sum of vectors.`,
  );
}

/** Tests that y·Ax = Aᴴy·x, and gives the relative precision of the products. */
function measurePrecision(A: Products): number {
  const random = randomStream(0, STREAM);
  const [forward, adjoint] = [sample(A, 'multiply', random), sample(A, 'multiplyAdjoint', random)];
  const sides = forward.vectors.flatMap((x, i) =>
    adjoint.vectors.map((y, k) => [dot(y, forward.images[i]), dot(adjoint.images[k], x)]),
  );
  // An inner product with a standard normal vector is about as large as the other vector is long.
  const size = Math.max(...[...forward.images, ...adjoint.images].map(norm));
  const mismatch = size && Math.max(...sides.map(([left, right]) => Math.abs(left - right))) / size;
  const rounding = Math.max(forward.rounding, adjoint.rounding);
  if (mismatch <= Math.max(MISMATCH.least, MISMATCH.perRounding * rounding))
    return Math.max(EPSILON.f64, rounding, mismatch / 4);
  const hint = A.parts === 2 ? ' For a complex A, it must conjugate the entries too.' : '';
  throw new InputError(
    `A.multiplyAdjoint is not the adjoint of A.multiply: for random x and y, y·multiply(x) is ${sides[0][0]}, but multiplyAdjoint(y)·x is ${sides[0][1]}.${hint}`,
  );
}

/**
 * Gives A over a power of two near the norm of its longest row, and that scale. With `real`, it takes a real x, and has
 * the two parts of each complex row as two rows.
 */
export function userOperator(A: Products, real: boolean, info: EngineInfo): [Operator, number] {
  const epsilon = measurePrecision(A);
  const whole: LinearMap = {
    rows: A.rows * A.parts,
    cols: widthOf(A),
    times: (x) => callProduct(A, 'multiply', x),
    transposeTimes: (y) => callProduct(A, 'multiplyAdjoint', y),
  };
  const realParts = indices(0, A.cols).map((j) => 2 * j);
  const map = real ? product(whole, scatter(whole.cols, realParts)) : whole;
  const parts = real ? 1 : A.parts;
  const rowNorms = sampledRowNorms(map, parts).filter((_, k) => k % parts === 0);
  const scale = powerOfTwoNear(maxAbs(rowNorms));
  const operator: Operator = {
    rows: map.rows / parts,
    cols: A.cols,
    parts,
    multiply: (xs) => xs.map((x) => divided(map.times(x), scale)),
    multiplyAdjoint: (ys) => ys.map((y) => divided(map.transposeTimes(y), scale)),
    columnNorms: divided(sampledRowNorms(transpose(map), parts), scale),
    rowNorms: divided(rowNorms, scale),
    epsilon,
    // As for a dense matrix, for want of a better guess.
    passWork: map.rows * map.cols + NEGLIGIBLE / 100,
    describe: () => info,
  };
  return [operator, scale];
}
