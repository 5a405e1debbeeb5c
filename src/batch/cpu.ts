// Batches in WebAssembly. While the threads solve one tray of systems, the caller's thread first fills the other.

import { BATCH_KERNELS } from '../../build/batch-kernels.ts';
import { type Arena, withArena } from '../backends/cpu/arena.ts';
import type { Task } from '../backends/cpu/board.ts';
import { cpuInfo, ranges, sharingThreads } from '../backends/cpu/crew.ts';
import type { Address, Batch } from '../backends/cpu/kernels.ts';
import type { Timed } from '../backends/stepper.ts';
import type { Floats } from '../core/vector.ts';
import { type BatchJob, type BatchStepper, inputFloats, partOf, STATELESS, systemWork } from './method.ts';

/** A tray stays in the cache between being filled and being solved. */
const TRAY_BYTES = 2 ** 20;
const TASKS = 16;
/** A batch of less work is over before a thread has started. */
const THREAD_WORK = 2e7;

export function cpuBatch(job: BatchJob, threads?: number): Promise<BatchStepper> {
  const { count, rows, cols, sharedMatrix, precision, damping } = job;
  const [Type, bytes] = precision === 'f32' ? [Float32Array, 4] : [Float64Array, 8];
  const perTray = Math.min(count, 4 * Math.ceil(TRAY_BYTES / bytes / (inputFloats(job) + cols + 2) / 4));
  const [matrixStep, scratchBytes] = [sharedMatrix ? 0 : rows * cols, 16 * (cols + 12) ** 2];
  const inputs = [
    [job.A, matrixStep],
    [job.b, rows],
    [job.weights, job.weights ? rows : 0],
  ] as const;
  const outputs = [
    [job.x, cols],
    [job.errorEstimate, 1],
    [job.residualNorm, 1],
  ] as const;

  function open(arena: Arena): BatchStepper {
    const floats = (at: Address, length: number): Floats => arena.view<Floats>(Type, at, length);
    const shared = sharedMatrix ? arena.allocate(bytes * rows * cols) : 0;
    const trays = [0, 1].map(() =>
      [...inputs, ...outputs].map(([, step]) => step && arena.allocate(bytes * step * perTray)),
    );
    const scratch = Array.from({ length: TASKS }, () => arena.allocate(scratchBytes));
    if (shared) floats(shared, rows * cols).set(job.A);

    function fill(tray: Address[], from: number, to: number): void {
      for (const [i, [values, step]] of inputs.entries())
        if (values && step)
          floats(tray[i], step * perTray).set(partOf(values, from * step, to * step, precision));
    }

    return {
      ...STATELESS,
      capacity: Infinity,
      describe: () => cpuInfo(precision, arena.crew.threads),
      close: () => arena.close(),

      async advance({ from, to }): Promise<Timed> {
        fill(trays[0], from, Math.min(to, from + perTray));
        for (let first = from; first < to; first += perTray, trays.reverse()) {
          const [[A, b, weights, x, estimates, residuals], end] = [trays[0], Math.min(to, first + perTray)];
          const batch: Batch = [
            rows,
            cols,
            shared || A,
            matrixStep,
            b,
            weights,
            damping,
            x,
            estimates,
            residuals,
          ];
          const shares = ranges(end - first, (end - first) * systemWork(job), TASKS);
          arena.crew.run(
            shares.map((share, i): Task => [['solveSystems', bytes, ...batch, ...share, scratch[i]]]),
            () => fill(trays[1], end, Math.min(to, end + perTray)),
          );
          for (const [i, [values, step]] of outputs.entries())
            values.set(floats(trays[0][inputs.length + i], step * (end - first)), step * first);
        }
        return {};
      },
    };
  }

  const expected =
    bytes * (rows * cols + 2 * perTray * (inputFloats(job) + cols + 2)) + TASKS * scratchBytes + 2 ** 17;
  return withArena(
    BATCH_KERNELS,
    expected,
    open,
    count * systemWork(job) > THREAD_WORK ? sharingThreads(threads) : 1,
  );
}
