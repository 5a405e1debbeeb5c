// An A that the caller gives as two functions, and what those give back.
import { describe, InputError } from './errors.ts';
import type { Shape } from './matrix.ts';
import { checkShape } from './read-matrix.ts';
import { readVector } from './read-vector.ts';
import { isComplex, type Parts, toResultVector } from './vector.ts';

export interface Products extends Shape {
  multiply(x: unknown): unknown;
  multiplyAdjoint(y: unknown): unknown;
}

export type ProductName = 'multiply' | 'multiplyAdjoint';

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
export function callProduct(A: Products, name: ProductName, vector: Float64Array): Float64Array {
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
