import { MAIN_KERNELS } from '../../../build/main-kernels.ts';
import { widthOf } from '../../core/matrix.ts';
import { platform } from '../../core/platform.ts';
import { seedWords } from '../../core/random.ts';
import { drawRows } from '../../core/sampling.ts';
import { concatenated, restride } from '../../core/vector.ts';
import { stretchOf } from '../averaging.ts';
import { totalWork } from '../costs.ts';
import type { EngineOptions } from '../engine.ts';
import {
  type ChunkResult,
  chunkWords,
  LIMIT,
  NEVER,
  partsPerRecord,
  RULES,
  stateLength,
  stateVectors,
  type TrialPlan,
  type TrialStepper,
} from '../trials.ts';
import { type Arena, FIRST_ADDRESS, kernelModule } from './arena.ts';
import { cpuInfo } from './crew.ts';
import { execute, type Job } from './kernels.ts';
import { FLOAT_ARRAY } from './layout.ts';
import { loadSystem } from './trial-system.ts';
import { type Executor, freeCores, hireWorkers } from './workers.ts';

/** Work that repays starting a thread: some 20 ms. */
const WORK_PER_THREAD = 2 ** 27;
const MAX_BATCH_BYTES = 2 ** 26;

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
  const { sampler, rule } = plan;
  const type = FLOAT_ARRAY[precision];
  const width = widthOf(plan.rows.matrix);
  const module = await kernelModule(MAIN_KERNELS);
  const system = loadSystem(arena, plan, precision);
  const { stride, vectorBytes } = system.layout;
  const systemBytes = arena.top - FIRST_ADDRESS;

  const threads = threadCount(plan, systemBytes, options.threads ?? freeCores());
  const vectors = stateVectors(plan);
  // Fresh rows are made again in each chunk, so there a batch is only as many trials as one chunk can finish.
  const finishable = 2 * Math.max(1, threads) * Math.ceil(WORK_PER_THREAD / (totalWork(plan) / plan.trials));
  const fitting = Math.max(threads, Math.ceil(MAX_BATCH_BYTES / vectors / vectorBytes));
  const capacity = Math.min(plan.trials, fitting, plan.fresh ? finishable : Infinity);
  const drawsRows = sampler.order === 'uniform';
  const words = chunkWords(plan, capacity);
  const picks = drawsRows ? 0 : arena.allocate(4 * words.picks);
  const states = arena.allocate(capacity * vectors * vectorBytes);
  const errors = arena.allocate(8 * words.errors);
  const [firstSeedWord, secondSeedWord] = seedWords(sampler.seed);
  const study = arena.record('Trials', {
    ...system,
    single: precision === 'f32',
    rowCount: plan.fresh?.rows ?? plan.rows.ids.length,
    rowsPerStep: sampler.rowsPerStep,
    ...rule,
    rule: RULES.indexOf(rule.name),
    warmUp: LIMIT.warmUp,
    leastLimit: LIMIT.least,
    shrink: Math.exp(LIMIT.rate * (rule.quantile - 1)),
    grow: Math.exp(LIMIT.rate * rule.quantile),
    stateBytes: vectors * vectorBytes,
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
