import { meanRowLength, type StoredMatrix, widthOf } from '../../core/matrix.ts';
import type { Pause } from '../../core/pacing.ts';
import { unitRows } from '../../core/unit-rows.ts';
import { addScaled, isSafeSquare, norm, powerOfTwoNear } from '../../core/vector.ts';
import type { HeldMatrix, ResidentVector, Sweep } from '../backend.ts';
import type { EngineInfo } from '../engine.ts';
import { type KaczmarzStepper, pickerFor } from '../kaczmarz.ts';
import { cpuAlgebra, strided } from './algebra.ts';
import type { Arena } from './arena.ts';
import type { Task } from './board.ts';
import { cpuInfo, ranges } from './crew.ts';
import { openDual } from './dual.ts';
import { layOutMatrix } from './layout.ts';
import { packRows } from './pack.ts';
import { openPrimal } from './primal.ts';
import { realProducts } from './products.ts';
import { upload } from './upload.ts';

/** Tasks that split the rows each need sums of their own, which must stay a small share of what they read. */
const FLOATS_READ_PER_SUM = 32;
/**
 * Up to this width a Gram matrix fits in a core's cache, and each task has its own. Wider ones are split by columns.
 */
const NARROW_GRAM = 256;

/** One unscaled float64 copy of A serves the passes and the 2SRK steps alike. */
export async function holdMatrix(
  arena: Arena,
  matrix: StoredMatrix,
  pause: Pause,
  pairs = 1,
): Promise<HeldMatrix> {
  const { rows, parts, values } = matrix;
  const { crew } = arena;
  const width = widthOf(matrix);
  const layout = layOutMatrix(arena, matrix, 'f64');
  const { stride, vectorBytes, system } = layout;
  const algebra = cpuAlgebra(arena);
  const { rowNorms, columnNorms } = await upload(arena, matrix, layout, pause);

  const xAt = arena.zeros(vectorBytes);
  const [yAt, weightsAt] = [parts, 1].map((count) => arena.allocate(8 * rows * count));
  const tasks = powerOfTwoNear(((matrix.sparse ? 2 : 1) * values.length) / width / FLOATS_READ_PER_SUM);
  const shares = ranges(rows, 2 * values.length, Math.min(32, tasks));
  const sumsAt = shares.map(() => arena.allocate(vectorBytes + 8));

  const describe = (): EngineInfo => cpuInfo('f64', crew.threads);

  return {
    rowNorms,
    columnNorms,
    algebra,
    describe,

    residentVector(y, weights): ResidentVector {
      arena.floats(yAt, y.length).set(y);
      if (weights) arena.floats(weightsAt, rows).set(weights);
      return {
        sweep(x, keep = 1): Sweep {
          arena.floats(xAt, width).set(x ?? new Float64Array(width));
          // A dense pass waits for the memory, so to skip its products would save nothing.
          const from = x || !matrix.sparse ? xAt : 0;
          const operands = [from, yAt, keep, weights ? weightsAt : 0] as const;
          crew.run(shares.map((share, i) => [['sweep', system, ...share, ...operands, sumsAt[i]]]));
          const sums = arena.floats(sumsAt[0], stride + 1);
          for (const at of sumsAt.slice(1)) addScaled(sums, 1, arena.floats(at, stride + 1));
          const size = isSafeSquare(sums[stride])
            ? Math.sqrt(sums[stride])
            : norm(arena.floats(yAt, y.length));
          return { size, adjoint: sums.slice(0, width) };
        },

        read: () => arena.floats(yAt, y.length).slice(),
      };
    },

    products: parts === 1 ? realProducts(arena, matrix, layout) : undefined,

    addGram(out, from, to): void {
      const work = ((to - from) * meanRowLength(matrix) ** 2) / 2;
      if (width > NARROW_GRAM) {
        // The longest columns go first, so that no thread is left alone with one at the end.
        const columns = ranges(width, work, matrix.sparse ? 8 : Math.min(64, width / 32)).reverse();
        crew.run(columns.map((range) => [['addGram', system, from, to, ...range, ...strided(out)]]));
        return;
      }
      const free = arena.mark();
      const tasks = ranges(to - from, work, Math.min(16, work / width ** 2 / FLOATS_READ_PER_SUM / 16));
      const partial = tasks.map(() => algebra.allocate(width, width));
      crew.run(
        tasks.map(([first, end], i) => [
          ['addGram', system, from + first, from + end, 0, width, ...strided(partial[i])],
        ]),
      );
      for (const sums of partial)
        for (let j = 0; j < width; j++) addScaled(out.part(0, j, j + 1).column(0), 1, sums.column(j));
      free();
    },

    addSketch(out, keys, size, weights): void {
      const free = arena.mark();
      const scalesAt = weights ? arena.copyOf(weights) : 0;
      const section = (key: number, i: number): Task => [
        ['addSketch', system, rows, key, size, scalesAt, 8 * (out.offset + i * size * width), width],
      ];
      crew.run(keys.map(section));
      free();
    },

    packRows: (unit, packing) => packRows(arena, layout, unit, packing),

    kaczmarz: {
      precision: 'f64',
      pairs,
      minSteps: 1,
      describe,
      async open(job): Promise<KaczmarzStepper> {
        const unit = unitRows(matrix, rowNorms);
        const shared = [arena, layout, unit, pickerFor(unit, job, pairs), job.iterates] as const;
        return job.dual ? openDual(...shared, job.dual) : openPrimal(...shared);
      },
    },

    close: () => arena.close(),
  };
}
