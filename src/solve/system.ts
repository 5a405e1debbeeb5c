import type { BackendInfo, HeldMatrix, SolveEngine } from '../backends/backend.ts';
import type { Selection } from '../backends/select.ts';
import { rowStart, type StoredMatrix } from '../core/matrix.ts';
import { type UnitRows, unitRows } from '../core/unit-rows.ts';
import { divided, inverses, maxAbs, powerOfTwoNear } from '../core/vector.ts';

/** Products of a few numbers this far from 1 are still safe in float64. */
const SAFE_SIZE = 1e50;

/** A matrix made ready for any number of right-hand sides. */
export interface System {
  /** The caller's A over `scale`. */
  readonly matrix: StoredMatrix;
  readonly scale: number;
  readonly operator: HeldMatrix;
  readonly rows: UnitRows;
  /** 1/norm for each row of the matrix, and 0 for a zero row. */
  readonly rowWeights: Float64Array;
  /** The largest magnitude in each column, once for each float of x. */
  readonly columnSizes: Float64Array;
  readonly engine: SolveEngine;
  readonly backend: BackendInfo;
  /** Set once 2SRK has shown that no x but zero has Ax = 0, zero columns aside. */
  hasFullRank: boolean;
}

export async function openSystem(
  matrix: StoredMatrix,
  selection: Selection,
  pairs?: number,
  scale = 1,
): Promise<System> {
  const operator = await selection.backend.hold(matrix);
  const { rowNorms, columnSizes } = operator;
  const largest = powerOfTwoNear(maxAbs(rowNorms));
  if (largest > SAFE_SIZE || largest < 1 / SAFE_SIZE) {
    operator.close();
    return openSystem({ ...matrix, values: divided(matrix.values, largest) }, selection, pairs, largest);
  }
  const rows = unitRows(matrix, rowNorms);
  const engine = await operator.openSolve(rows, pairs).catch((error: unknown) => {
    operator.close();
    throw error;
  });
  return {
    matrix,
    scale,
    operator,
    rows,
    rowWeights: inverses(rowNorms),
    columnSizes: columnSizes.map((size, j) =>
      matrix.parts === 2 ? Math.max(size, columnSizes[j ^ 1]) : size,
    ),
    engine,
    backend: { ...engine.info, reason: selection.reason },
    hasFullRank: false,
  };
}

export function closeSystem({ engine, operator }: System): void {
  engine.close();
  operator.close();
}

/** The norms of the columns of WA, once for each float of x. */
export function columnNorms({ matrix, columnSizes }: System, weights?: Float64Array): Float64Array {
  const { rows, parts, values, sparse } = matrix;
  const inverseSizes = inverses(columnSizes);
  const squares = new Float64Array(columnSizes.length);
  for (let row = 0; row < rows; row++) {
    const [start, end] = [rowStart(matrix, row), rowStart(matrix, row + 1)];
    const weight = weights ? weights[row] : 1;
    for (let k = start; k < end; k++) {
      const j = (sparse ? sparse.indices[k] : k - start) * parts;
      for (let part = 0; part < parts; part++) {
        const relative = values[k * parts + part] * inverseSizes[j] * weight;
        squares[j] += relative * relative;
      }
    }
  }
  return columnSizes.map((size, j) => size * Math.sqrt(squares[j - (j % parts)]));
}

/** The largest of some sizes over the smallest, zeros aside. */
export function spread(sizes: Float64Array): number {
  let smallest = Number.POSITIVE_INFINITY;
  for (const size of sizes) if (size > 0 && size < smallest) smallest = size;
  return maxAbs(sizes) / smallest;
}
