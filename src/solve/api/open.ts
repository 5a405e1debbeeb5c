// Turns the caller's A into the operator that the stages work on.

import type { BackendInfo } from '../../backends/engine.ts';
import type { BackendChoice } from '../../backends/select.ts';
import { scaledRows, splitParts } from '../../core/derived.ts';
import { InputError } from '../../core/errors.ts';
import type { StoredMatrix } from '../../core/matrix.ts';
import { once } from '../../core/once.ts';
import type { Pause } from '../../core/pacing.ts';
import type { Products } from '../../core/read-products.ts';
import { rowDot } from '../../core/rows.ts';
import { scalarAt, scaled } from '../../core/scalar.ts';
import { checkedRowNorm } from '../../core/unit-rows.ts';
import { divided, maxAbs, powerOfTwoNear } from '../../core/vector.ts';
import { storedOperator } from '../../operators/stored.ts';
import { userOperator } from '../../operators/user.ts';
import { weightedOperator } from '../../operators/weighted.ts';
import type { ScaledMatrix } from '../problem/scaling.ts';
import { type RowProducts, Weighting } from '../problem/weighting.ts';
import type { Terms } from './terms.ts';

/** Products of a few numbers this far from 1 are still safe in float64. */
const SAFE_SIZE = 1e50;

export interface OpenMatrix extends ScaledMatrix {
  backend(): BackendInfo;
  close(): void;
}

function checkRange(line: 'Row' | 'Column', norms: Float64Array, largest: number, parts = 1): void {
  const lost = norms.findIndex((size) => size > 0 && size / largest < 1 / Number.MAX_VALUE);
  if (lost >= 0)
    throw new InputError(
      `${line} ${Math.floor(lost / parts)} of A is over 1e308 times smaller than the largest, which float64 cannot hold together.`,
    );
}

async function hold(
  matrix: StoredMatrix,
  choice: BackendChoice,
  pause: Pause,
  scale = 1,
): Promise<OpenMatrix> {
  const held = await choice.backend.hold(matrix, pause);
  const largest = powerOfTwoNear(maxAbs(held.rowNorms));
  if (largest <= SAFE_SIZE && largest >= 1 / SAFE_SIZE) {
    const backend = (): BackendInfo => ({ ...held.kaczmarz.describe(), reason: choice.reason });
    return { operator: storedOperator(matrix, held), scale, backend, close: () => held.close() };
  }
  held.close();
  checkRange('Row', held.rowNorms, largest);
  checkRange('Column', held.columnNorms, largest, matrix.parts);
  return hold({ ...matrix, values: divided(matrix.values, largest) }, choice, pause, largest);
}

/** The real rows of a complex A. */
export function withRealX(A: StoredMatrix, { weights }: Pick<Terms, 'weights'>): StoredMatrix {
  // An error must name the caller's own row, and not one of its halves.
  for (let row = 0; row < A.rows; row++) if (weights?.[row] !== 0) checkedRowNorm(A, row);
  return splitParts(A);
}

/** Weights go into a copy of the entries, which so keeps every capability. */
export async function openStored(
  A: StoredMatrix,
  { weights, real }: Terms,
  choice: BackendChoice,
  pause: Pause,
): Promise<OpenMatrix> {
  const matrix = real ? withRealX(A, { weights }) : A;
  const weighting = weights && new Weighting(weights, matrix.rows, (x) => (row) => rowDot(matrix, row, x));
  const weighted = weighting ? await scaledRows(matrix, weighting.roots, pause) : matrix;
  return { ...(await hold(weighted, choice, pause)), weighting };
}

export function openProducts(A: Products, { weights, real }: Terms, backend?: string): OpenMatrix {
  const name = backend === 'reference' ? backend : 'cpu';
  const info = { name, adapter: 'JavaScript', software: true, kernel: 'float64' } as const;
  const [operator, scale] = userOperator(A, real, info);
  const rowProducts: RowProducts = (x) => {
    const image = once(() => operator.multiply([x])[0]);
    return (row) => scaled(scalarAt(image(), row, operator.parts), scale);
  };
  const weighting = weights && new Weighting(weights, operator.rows, rowProducts);
  return {
    operator: weighting ? weightedOperator(operator, weighting.roots) : operator,
    scale,
    weighting,
    backend: () => ({ ...info, reason: 'A is given by functions, which run on the calling thread' }),
    close(): void {},
  };
}
