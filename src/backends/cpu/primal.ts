// The primal form of backends/kaczmarz.ts. A step is too short to share among threads, so each takes an iterate.

import { meanRowLength, widthOf } from '../../core/matrix.ts';
import { type UnitRows, unitRhs } from '../../core/unit-rows.ts';
import { inverses } from '../../core/vector.ts';
import { PARALLEL_SEPARATION } from '../backend.ts';
import {
  CANCELLED_SHARE,
  DEPENDENT_PIVOT,
  type KaczmarzReport,
  type KaczmarzState,
  type KaczmarzStepper,
  MAX_MOMENTUM,
  maxSteps,
  type Picker,
} from '../kaczmarz.ts';
import type { Arena } from './arena.ts';
import type { Task } from './board.ts';
import { repaysTask } from './crew.ts';
import type { MatrixLayout } from './layout.ts';

/** What an iterate takes, as assembly/primal.ts lays it out. */
const [VECTORS, SCALARS] = [5, 20];

/** The rows of a larger A come from main memory, and are best fetched in batches that a core's own cache holds. */
const CACHED_BYTES = 2 ** 24;
const LOOK_AHEAD_BYTES = 2 ** 17;

export function openPrimal(
  arena: Arena,
  layout: MatrixLayout,
  rows: UnitRows,
  { pairs, pick }: Picker,
  capacity: number,
): KaczmarzStepper {
  const { ids, norms, matrix } = rows;
  const free = arena.mark();
  const stateFloats = VECTORS * layout.stride + SCALARS;
  const shared = {
    picks: arena.allocate(8 * pairs * maxSteps(pairs)),
    pairs,
    lookAhead:
      matrix.values.byteLength > CACHED_BYTES
        ? Math.ceil(LOOK_AHEAD_BYTES / (4 * layout.vectorBytes)) * 2
        : 0,
    dependentPivot: DEPENDENT_PIVOT,
    cancelledShare: CANCELLED_SHARE,
    maxMomentum: MAX_MOMENTUM,
  };
  const iterates = Array.from({ length: capacity }, () => {
    const [rhs, x, residuals] = [ids.length * matrix.parts, stateFloats, maxSteps(pairs)].map((floats) =>
      arena.allocate(8 * floats),
    );
    const system = layout.withUnitRows(ids, inverses(norms), {
      rhs,
      parallelSeparation: PARALLEL_SEPARATION.f64,
    });
    return { rhs, x, residuals, record: arena.record('Primal', { ...shared, system, x, residuals }) };
  });
  let [squares, leastSeparation]: [number[], number] = [[], 4];

  return {
    pairs,
    capacity,

    load(starts): void {
      for (const [i, { rhs, z }] of starts.entries()) {
        arena.floats(iterates[i].rhs, ids.length * matrix.parts).set(unitRhs(rows, rhs));
        arena.floats(iterates[i].x, stateFloats).fill(0).set(z);
      }
    },

    async advance(steps): Promise<KaczmarzReport> {
      const [picks, count] = [pick(steps), steps.to - steps.from];
      if (steps.startsWindow) [squares, leastSeparation] = [steps.isActive.map(() => 0), 4];
      arena.view(Uint32Array, shared.picks, picks.length).set(picks);
      const active = iterates.filter((_, i) => steps.isActive[i]);
      const tasks = active.map(({ record }): Task => [['advancePrimal', record, count]]);
      arena.crew.run(repaysTask(4 * picks.length * (meanRowLength(matrix) + 16)) ? tasks : [tasks.flat()]);
      for (const iterate of active) {
        // Step by step, so that the sum does not depend on how the window was cut.
        const [i, residuals] = [iterates.indexOf(iterate), arena.floats(iterate.residuals, count)];
        for (let step = 0; step < count; step++) squares[i] += residuals[step];
        leastSeparation = Math.min(
          leastSeparation,
          arena.floats(iterate.x, stateFloats)[VECTORS * layout.stride],
        );
      }
      return { squares: [...squares], leastSeparation };
    },

    async read(): Promise<KaczmarzState> {
      const xs = iterates.map(({ x }) => arena.floats(x, widthOf(matrix)).slice());
      return { vector: (i) => xs[i] };
    },

    close: free,
  };
}
