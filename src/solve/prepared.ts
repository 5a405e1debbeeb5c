import type { Block } from '../backends/algebra.ts';
import type { BackendInfo, HeldMatrix, SolveEngine } from '../backends/backend.ts';
import type { Selection } from '../backends/select.ts';
import { InputError } from '../core/errors.ts';
import type { StoredMatrix } from '../core/matrix.ts';
import { breather } from '../core/pacing.ts';
import { type UnitRows, unitRows } from '../core/unit-rows.ts';
import { divided, inverses, maxAbs, powerOfTwoNear, spread } from '../core/vector.ts';
import type { LinearMap } from '../linalg/maps.ts';
import type { Pause } from '../linalg/qr.ts';
import type { Findings } from './findings.ts';

/** Products of a few numbers this far from 1 are still safe in float64. */
const SAFE_SIZE = 1e50;
/** Rows or columns are uneven if their norms differ by more than this. Scaling them then repays its trouble. */
export const UNEVEN = { rows: 100, columns: 32 };

/** A matrix made ready for any number of right-hand sides. */
export interface Prepared {
  /** The caller's A over `scale`. */
  readonly matrix: StoredMatrix;
  readonly scale: number;
  readonly held: HeldMatrix;
  readonly rows: UnitRows;
  /** 1/norm for each row of the matrix, and 0 for a zero row. */
  readonly rowWeights: Float64Array;
  readonly hasUnevenRows: boolean;
  readonly hasUnevenColumns: boolean;
  readonly engine: SolveEngine;
  readonly reason: BackendInfo['reason'];
  /** Stages add to it, for later right-hand sides. */
  readonly findings: Findings;
  /** Set on a view of another matrix (view.ts), which keeps that one's `rows` and `engine`, and runs no 2SRK. */
  readonly view?: View;
}

interface View {
  readonly of: Prepared;
  readonly damping: number;
  gram(pause: Pause): Promise<Block>;
  /** |A| on the view's columns, without the rows of the damping. */
  readonly entries: LinearMap;
  /** The same columns without damping. Offered only where the damping is tiny beside the column norms. */
  undamped?(): Prepared;
}

/** The matrix that a pass reads. */
export function storedOf(prepared: Prepared): StoredMatrix {
  return (prepared.view?.of ?? prepared).matrix;
}

function checkRange(line: 'Row' | 'Column', norms: Float64Array, largest: number, parts = 1): void {
  const lost = norms.findIndex((size) => size > 0 && size / largest < 1 / Number.MAX_VALUE);
  if (lost >= 0)
    throw new InputError(
      `${line} ${Math.floor(lost / parts)} of A is over 1e308 times smaller than the largest, which float64 cannot hold together.`,
    );
}

export async function prepareMatrix(
  matrix: StoredMatrix,
  selection: Selection,
  pairs?: number,
  scale = 1,
): Promise<Prepared> {
  const breathe = breather();
  const held = await selection.backend.hold(matrix);
  await breathe();
  const { rowNorms, columnNorms } = held;
  const largest = powerOfTwoNear(maxAbs(rowNorms));
  if (largest > SAFE_SIZE || largest < 1 / SAFE_SIZE) {
    held.close();
    checkRange('Row', rowNorms, largest);
    checkRange('Column', columnNorms, largest, matrix.parts);
    return prepareMatrix({ ...matrix, values: divided(matrix.values, largest) }, selection, pairs, largest);
  }
  const rows = unitRows(matrix, rowNorms);
  const engine = await held.openSolve(rows, pairs).catch((error: unknown) => {
    held.close();
    throw error;
  });
  return {
    matrix,
    scale,
    held,
    rows,
    rowWeights: inverses(rowNorms),
    hasUnevenRows: spread(rowNorms) > UNEVEN.rows,
    hasUnevenColumns: spread(columnNorms) > UNEVEN.columns,
    engine,
    reason: selection.reason,
    findings: { factors: {}, probes: {} },
  };
}

export function backendOf({ engine, held, reason }: Prepared): BackendInfo {
  return { ...(engine.info.name === 'webgpu' ? engine.info : held.describe()), reason };
}

export function closePrepared({ engine, held }: Prepared): void {
  engine.close();
  held.close();
}
