import { rowStart, widthOf } from '../../core/matrix.ts';
import { platform } from '../../core/platform.ts';
import type { Precision } from '../../core/precision.ts';
import { seedWords } from '../../core/random.ts';
import { drawRows } from '../../core/sampling.ts';
import { writeUnitRow } from '../../core/unit-rows.ts';
import { concatenated, restride } from '../../core/vector.ts';
import { stretchOf } from '../averaging.ts';
import { PARALLEL_SEPARATION } from '../backend.ts';
import { totalWork } from '../costs.ts';
import type { EngineOptions } from '../engine.ts';
import {
  type ChunkResult,
  chunkWords,
  NEVER,
  partsPerRecord,
  stateLength,
  stateVectors,
  type TrialPlan,
  type TrialStepper,
} from '../trials.ts';
import { type Arena, FIRST_ADDRESS, type Fields, kernelModule } from './arena.ts';
import { execute, type Job } from './kernels.ts';
import { cpuInfo, FLOAT_ARRAY, layOutMatrix, type MatrixLayout } from './layout.ts';
import { type Executor, freeCores, hireWorkers } from './workers.ts';

/** Work that repays starting a thread: some 20 ms. */
const WORK_PER_THREAD = 2 ** 27;
const MAX_BATCH_BYTES = 2 ** 26;

/** A table of the gaps of all pairs saves a quarter of a step, for as long as a core's own cache can hold it. */
const MAX_TABULATED_ROWS = 512;

interface LoadedSystem
  extends Pick<Fields<'Trials'>, 'system' | 'solution' | 'weights' | 'gaps' | 'scratch'> {
  readonly layout: MatrixLayout;
}

function tabulatesGaps({ rows: { matrix, ids }, sampler, trials, iterations }: TrialPlan): boolean {
  const isFused = sampler.rowsPerStep === 2 && !matrix.sparse && matrix.parts === 1;
  const fits = ids.length <= MAX_TABULATED_ROWS && matrix.cols <= 4096;
  return isFused && fits && trials * iterations > 4 * ids.length ** 2;
}

function loadSystem(arena: Arena, plan: TrialPlan, precision: Precision): LoadedSystem {
  const { rows, rhs, metric, noise } = plan;
  const { matrix, ids } = rows;
  const type = FLOAT_ARRAY[precision];
  const layout = layOutMatrix(arena, matrix, precision);
  const values = arena.view<Float32Array | Float64Array>(type, layout.values, layout.valueCount);
  if (layout.valueCount > matrix.values.length) values.fill(0);
  if (matrix.sparse)
    arena.view(Uint32Array, layout.columns, matrix.sparse.indices.length).set(matrix.sparse.indices);
  ids.forEach((id, i) => {
    writeUnitRow(rows, i, values, matrix.sparse ? rowStart(matrix, id) * matrix.parts : id * layout.stride);
  });
  let solution = 0;
  if ('solution' in metric) {
    solution = arena.zeros(layout.vectorBytes);
    arena.view<Float32Array | Float64Array>(type, solution, layout.stride).set(metric.solution);
  }
  const vectors = { rhs: arena.copyOf(rhs), noise: noise ? arena.copyOf(noise) : 0 };
  const scales = new Float64Array(ids.length).fill(1);
  const system = layout.withUnitRows(ids, scales, {
    ...vectors,
    parallelSeparation: PARALLEL_SEPARATION[precision],
  });
  const gaps = tabulatesGaps(plan) ? arena.allocate(4 * ids.length * (ids.length + 1)) : 0;
  if (gaps) arena.kernels.tabulateGaps(system, precision === 'f32', gaps);
  const weights = 'weights' in metric ? arena.copyOf(metric.weights) : 0;
  return { layout, system, gaps, solution, weights, scratch: arena.zeros(layout.vectorBytes) };
}

/** Each thread gets its own copy of the system, so that has to be worth the copying and fit in memory. */
function threadCount(plan: TrialPlan, systemBytes: number, wanted: number): number {
  const worthwhile = totalWork(plan) / Math.max(WORK_PER_THREAD, 4 * systemBytes);
  return Math.floor(Math.min(wanted, plan.trials, worthwhile, platform.memoryLimit() / (4 * systemBytes)));
}

export async function openTrials(
  arena: Arena,
  plan: TrialPlan,
  options: EngineOptions,
): Promise<TrialStepper> {
  const { precision = 'f32' } = options;
  const { sampler } = plan;
  const type = FLOAT_ARRAY[precision];
  const width = widthOf(plan.rows.matrix);
  const module = await kernelModule();
  const system = loadSystem(arena, plan, precision);
  const { stride, vectorBytes } = system.layout;
  const systemBytes = arena.top - FIRST_ADDRESS;

  const threads = threadCount(plan, systemBytes, options.threads ?? freeCores());
  const vectors = stateVectors(plan);
  const capacity = Math.min(
    plan.trials,
    Math.max(threads, Math.ceil(MAX_BATCH_BYTES / vectors / vectorBytes)),
  );
  const drawsRows = sampler.order === 'uniform';
  const words = chunkWords(plan, capacity);
  const picks = drawsRows ? 0 : arena.allocate(4 * words.picks);
  const states = arena.allocate(capacity * vectors * vectorBytes);
  const errors = arena.allocate(8 * words.errors);
  const [firstSeedWord, secondSeedWord] = seedWords(sampler.seed);
  const study = arena.record('Trials', {
    ...system,
    single: precision === 'f32',
    rowsPerStep: sampler.rowsPerStep,
    recordEvery: plan.recordEvery,
    rowsPerPart: plan.rowsPerPart,
    partsPerRecord: partsPerRecord(plan),
    switchAt: plan.switchAt ?? NEVER,
    averageFrom: plan.averageFrom ?? NEVER,
    stretch: stretchOf(plan),
    firstSeedWord,
    secondSeedWord,
    relaxation: plan.relaxation,
    picks,
    states,
    errors,
  });

  let executors: Executor[] = [];
  if (threads > 1) {
    const writes = [
      { at: FIRST_ADDRESS, data: arena.view(Uint8Array, FIRST_ADDRESS, systemBytes).slice() },
      { at: study, data: arena.view(Uint8Array, study, arena.top - study).slice() },
    ];
    executors = await hireWorkers(module, threads, { bytes: arena.top, writes });
  }
  const hasWorkers = executors.length > 0;
  if (!hasWorkers) executors = [{ run: async (job) => execute(arena.kernels, job), release: () => {} }];
  let [ranToEnd, batch] = [false, 0];

  /** Gives each executor an even share of the batch's trials. */
  function shareOut(job: (first: number, count: number) => Job): Promise<[ArrayBuffer, number][]> {
    const boundary = (i: number): number => Math.floor((batch * i) / executors.length);
    return Promise.all(
      executors.map(async (executor, i): Promise<[ArrayBuffer, number]> => {
        const [bytes] = await executor.run(job(boundary(i), boundary(i + 1) - boundary(i)));
        return [bytes, boundary(i)];
      }),
    );
  }

  return {
    info: cpuInfo(precision, executors.length),
    precision,
    capacity,
    drawsRows,
    inFlight: hasWorkers ? 2 : 1,

    load(start): void {
      batch = start.length / stateLength(plan);
      const loading = shareOut((first, count) => {
        const data = new type(count * vectors * stride);
        restride(start.subarray(first * vectors * width), width, data, stride, count * vectors);
        return { writes: [{ at: states, data }] };
      });
      // A worker that has stopped fails its next job too.
      loading.catch(() => {});
    },

    async advance(chunk): Promise<ChunkResult> {
      const { from, to, firstRecord, firstPart, parts } = chunk;
      ranToEnd = to === plan.iterations;
      const shares = await shareOut((first, trials) => {
        const firstTrial = chunk.firstTrial + first;
        return {
          writes: drawsRows ? [] : [{ at: picks, data: drawRows(sampler, { firstTrial, trials, from, to }) }],
          calls: [['advanceTrials', study, firstTrial, trials, from, to, firstRecord, firstPart, parts]],
          reads: [{ at: errors, bytes: 8 * trials * parts }],
        };
      });
      const lists = shares.map(([bytes]) => new Float64Array(bytes));
      return { errors: concatenated(Float64Array, lists) };
    },

    async read(): Promise<Float64Array> {
      const all = new Float64Array(batch * stateLength(plan));
      const shares = await shareOut((_, count) => ({
        reads: [{ at: states, bytes: count * vectors * vectorBytes }],
      }));
      for (const [bytes, first] of shares) {
        const target = all.subarray(first * vectors * width);
        restride(new type(bytes), stride, target, width, bytes.byteLength / vectorBytes);
      }
      return all;
    },

    close(): void {
      for (const executor of executors) executor.release(ranToEnd);
      arena.close();
    },
  };
}
