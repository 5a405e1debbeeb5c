import { widthOf } from '../../core/matrix.ts';
import type { UnitRows } from '../../core/unit-rows.ts';
import { inverses } from '../../core/vector.ts';
import {
  CANCELLED_SHARE,
  DEPENDENT_PIVOT,
  DRIFT_GAP,
  maxSolveSteps,
  PARALLEL_GAP,
  type SolveEngine,
} from '../backend.ts';
import type { Arena } from './arena.ts';
import { cpuInfo, type MatrixLayout } from './layout.ts';

const VECTORS = 5;

/** On one core nothing runs side by side, so one pair a step is the default: it needs the fewest rows. */
export function openSolve(arena: Arena, layout: MatrixLayout, rows: UnitRows, pairs: number): SolveEngine {
  const { kernels } = arena;
  const { ids, norms, matrix } = rows;
  const rhsAt = arena.allocate(8 * ids.length * matrix.parts);
  const vectorsAt = arena.allocate(VECTORS * layout.vectorBytes);
  const picksAt = arena.allocate(8 * pairs * maxSolveSteps(pairs));
  const residualsAt = arena.allocate(8 * maxSolveSteps(pairs));
  kernels.setUnitRows(ids.length, arena.copyOf(ids), arena.copyOf(inverses(norms)), rhsAt, PARALLEL_GAP.f64);
  kernels.setSolve(pairs, DEPENDENT_PIVOT, CANCELLED_SHARE, vectorsAt);
  kernels.resetSmallestGap();

  return {
    info: cpuInfo('f64', 1),
    precision: 'f64',
    pairs,
    minSteps: 1,

    get mayDrift(): boolean {
      return kernels.smallestGap.value < DRIFT_GAP;
    },

    begin(rhs, x): void {
      arena.view(Float64Array, rhsAt, rhs.length).set(rhs);
      arena
        .view(Float64Array, vectorsAt, VECTORS * layout.stride)
        .fill(0)
        .set(x);
    },

    async advance(picks): ReturnType<SolveEngine['advance']> {
      const steps = picks.length / (2 * pairs);
      arena.view(Uint32Array, picksAt, picks.length).set(picks);
      kernels.advanceSolve(picksAt, steps, residualsAt);
      return {
        residuals: arena.view(Float64Array, residualsAt, steps).slice(),
        x: arena.view(Float64Array, vectorsAt, widthOf(matrix)).slice(),
      };
    },

    // The arena belongs to the held matrix.
    close(): void {},
  };
}
