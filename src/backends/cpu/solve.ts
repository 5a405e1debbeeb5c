import { meanRowLength, widthOf } from '../../core/matrix.ts';
import type { UnitRows } from '../../core/unit-rows.ts';
import { inverses } from '../../core/vector.ts';
import {
  type Advance,
  CANCELLED_SHARE,
  DEPENDENT_PIVOT,
  maxSolveSteps,
  PARALLEL_GAP,
  type SolveEngine,
} from '../backend.ts';
import { dualPairs } from '../dual.ts';
import type { Arena } from './arena.ts';
import type { Task } from './board.ts';
import { repaysTask } from './crew.ts';
import { openDual } from './dual.ts';
import type { Address } from './kernels.ts';
import { cpuInfo, type MatrixLayout } from './layout.ts';

/** What an iterate takes, as assembly/solve.ts lays it out. */
const [VECTORS, SCALARS] = [5, 20];

/** The rows of a larger A come from main memory, and are best fetched in batches that a core's own cache holds. */
const CACHED_BYTES = 2 ** 24;
const LOOK_AHEAD_BYTES = 2 ** 17;

interface Iterate {
  readonly system: Address;
  readonly rhs: Address;
  readonly state: Address;
  readonly residuals: Address;
}

/** A step is too short to share among threads, so one pair a step is the default: it needs the fewest rows. */
export function openSolve(arena: Arena, layout: MatrixLayout, rows: UnitRows, pairs: number): SolveEngine {
  const { ids, norms, matrix } = rows;
  const stateFloats = VECTORS * layout.stride + SCALARS;
  const [main, probe] = [0, 1]
    .map(() => arena.zeros(8 * ids.length * matrix.parts))
    .map(
      (rhs): Iterate => ({
        system: layout.withUnitRows(ids, inverses(norms), rhs, PARALLEL_GAP.f64),
        rhs,
        state: arena.allocate(8 * stateFloats),
        residuals: arena.allocate(8 * maxSolveSteps(pairs)),
      }),
    );
  const picksAt = arena.allocate(8 * pairs * maxSolveSteps(pairs));
  const lookAhead =
    matrix.values.byteLength > CACHED_BYTES ? Math.ceil(LOOK_AHEAD_BYTES / (4 * layout.vectorBytes)) * 2 : 0;
  let iterates = [main];

  const start = ({ state }: Iterate, x: Float64Array): void =>
    arena.view(Float64Array, state, stateFloats).fill(0).set(x);

  return {
    info: cpuInfo('f64', 1),
    precision: 'f64',
    pairs,
    minSteps: 1,

    begin(rhs, x): void {
      arena.view(Float64Array, main.rhs, rhs.length).set(rhs);
      start(main, x);
    },

    carry(x): void {
      iterates = x ? [main, probe] : [main];
      if (x) start(probe, x);
    },

    async advance(picks): Promise<Advance> {
      const steps = picks.length / (2 * pairs);
      arena.view(Uint32Array, picksAt, picks.length).set(picks);
      const tasks = iterates.map(
        ({ system, state, residuals }): Task => [
          [
            'advanceSolve',
            system,
            state,
            picksAt,
            steps,
            pairs,
            residuals,
            DEPENDENT_PIVOT,
            CANCELLED_SHARE,
            lookAhead,
          ],
        ],
      );
      const isHeavy = repaysTask(4 * picks.length * (meanRowLength(matrix) + 16));
      arena.crew.run(isHeavy ? tasks : [tasks.flat()]);
      const xOf = ({ state }: Iterate): Float64Array =>
        arena.view(Float64Array, state, widthOf(matrix)).slice();
      return {
        x: xOf(main),
        residuals: arena.view(Float64Array, main.residuals, steps).slice(),
        smallestGap: arena.view(Float64Array, main.state, stateFloats)[VECTORS * layout.stride],
        probe: iterates.length > 1 ? xOf(probe) : undefined,
      };
    },

    openDual: async (system, columns) =>
      openDual(arena, layout, rows, system, dualPairs(pairs, ids.length), columns),

    // The arena belongs to the held matrix.
    close(): void {},
  };
}
