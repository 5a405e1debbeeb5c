// An A that the caller gives as two functions. Nothing is assumed of them that a few random products can test.

import type { EngineInfo } from '../backends/backend.ts';
import { NEGLIGIBLE } from '../backends/costs.ts';
import { describe, InputError } from '../core/errors.ts';
import { indices, type LinearMap, normOf, product, scatter } from '../core/maps.ts';
import { type Shape, widthOf } from '../core/matrix.ts';
import { EPSILON } from '../core/precision.ts';
import { type RandomStream, randomStream } from '../core/random.ts';
import { checkShape } from '../core/read-matrix.ts';
import { readVector } from '../core/read-vector.ts';
import {
  divided,
  dot,
  isComplex,
  norm,
  type Parts,
  plusScaled,
  powerOfTwoNear,
  toResultVector,
} from '../core/vector.ts';
import type { Operator } from './operator.ts';

export interface Products extends Shape {
  multiply(x: unknown): unknown;
  multiplyAdjoint(y: unknown): unknown;
}

type Name = 'multiply' | 'multiplyAdjoint';

/** Functions that work in float32 are linear to about 1e-7. Past this, rounding is no explanation. */
const MOST_ROUNDING = 1e-4;
/** The two may disagree by this many times their rounding, and always by the least. */
const MISMATCH = { perRounding: 30, least: 1e-11 };
/** Power iteration comes from below, and is seldom off by this factor. */
const NORM_MARGIN = 2;
/** A stream that the test problems do not use. */
const STREAM = 11;

export function isProducts(value: unknown): boolean {
  return (
    typeof value === 'object' &&
    value !== null &&
    ('multiplyAdjoint' in value || ('multiply' in value && 'cols' in value && !('data' in value)))
  );
}

/** The functions are given complex vectors if `minParts` is 2, or if the caller marks A as `complex`. */
export function readProducts(value: unknown, minParts: Parts): Products {
  const given = value as Products & { complex?: boolean };
  checkShape('A', given.rows, given.cols);
  for (const name of ['multiply', 'multiplyAdjoint'] as const)
    if (typeof given[name] !== 'function')
      throw new InputError(`A.${name} must be a function, but is ${describe(given[name])}.`);
  return {
    rows: given.rows,
    cols: given.cols,
    parts: given.complex ? 2 : minParts,
    multiply: (x) => given.multiply(x),
    multiplyAdjoint: (y) => given.multiplyAdjoint(y),
  };
}

/** The function gets a copy, and its result is copied, so it may change the one and reuse the other. */
function call(A: Products, name: Name, vector: Float64Array): Float64Array {
  const result = A[name](toResultVector(vector.slice(), A.parts));
  const label = `A.${name}(${name === 'multiply' ? 'x' : 'y'})`;
  if (result instanceof Promise) {
    result.catch(() => {});
    throw new InputError(`${label} gave a promise, but must give its vector at once.`);
  }
  if (isComplex(result) !== (A.parts === 2))
    throw new InputError(
      A.parts === 2
        ? `${label} gave ${describe(result)}, but the system is complex, so it must take and give { re, im }.`
        : `${label} gave a complex vector, but b is real. Add complex: true to A.`,
    );
  return readVector(result, label, A, name === 'multiply' ? 'rows' : 'cols');
}

/** Two random vectors and their images. `rounding` is how far the image of their sum is from the sum of those. */
function sample(
  A: Products,
  name: Name,
  random: RandomStream,
): { vectors: Float64Array[]; images: Float64Array[]; rounding: number } {
  const length = A.parts * (name === 'multiply' ? A.cols : A.rows);
  const vectors = [0, 1].map(() => new Float64Array(length).map(random.normal));
  const images = vectors.map((vector) => call(A, name, vector));
  const miss = plusScaled(
    call(A, name, plusScaled(vectors[0], 1, vectors[1])),
    -1,
    plusScaled(images[0], 1, images[1]),
  );
  const rounding = norm(miss) && norm(miss) / Math.hypot(...images.map(norm));
  if (!(rounding <= MOST_ROUNDING))
    throw new InputError(
      `A.${name} is not linear: what it gives for a sum is not the sum of what it gives for the parts.`,
    );
  return { vectors, images, rounding };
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
 * The operator is A over `scale`, a power of two near its norm. With `real`, it takes a real x, and has the two parts
 * of each complex row as two rows.
 */
export function userOperator(
  A: Products,
  real: boolean,
  info: EngineInfo,
): { operator: Operator; scale: number } {
  const epsilon = measurePrecision(A);
  const whole: LinearMap = {
    rows: A.rows * A.parts,
    cols: widthOf(A),
    times: (x) => call(A, 'multiply', x),
    transposeTimes: (y) => call(A, 'multiplyAdjoint', y),
  };
  const map = real
    ? product(
        whole,
        scatter(
          whole.cols,
          indices(0, A.cols).map((j) => 2 * j),
        ),
      )
    : whole;
  const size = normOf(map);
  const [scale, parts] = [powerOfTwoNear(size), real ? 1 : A.parts];
  const operator: Operator = {
    rows: map.rows / parts,
    cols: A.cols,
    parts,
    multiply: (xs) => xs.map((x) => divided(map.times(x), scale)),
    multiplyAdjoint: (ys) => ys.map((y) => divided(map.transposeTimes(y), scale)),
    columnNorms: new Float64Array(map.cols).fill((NORM_MARGIN * size) / scale),
    epsilon,
    // As for a dense matrix, for want of a better guess.
    passWork: map.rows * map.cols + NEGLIGIBLE / 100,
    describe: () => info,
  };
  return { operator, scale };
}
