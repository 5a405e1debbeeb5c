import {
  BACKEND_RULES,
  type BackendOptions,
  type Choice,
  chooseBackend,
  orElsewhere,
} from '../backends/choose.ts';
import { NEGLIGIBLE, parallelTimes } from '../backends/costs.ts';
import type { BackendInfo, EngineInfo } from '../backends/engine.ts';
import { type Piece, Pipeline } from '../backends/stepper.ts';
import { OptionError } from '../core/errors.ts';
import { requireMemory } from '../core/memory.ts';
import {
  CALLBACK,
  checkOptions,
  NON_NEGATIVE,
  oneOf,
  type Rules,
  SIGNAL,
  VECTOR,
  wholeNumber,
} from '../core/options.ts';
import { breather, Pacer } from '../core/pacing.ts';
import { PRECISIONS, type Precision } from '../core/precision.ts';
import type { RealVector } from '../core/types.ts';
import type { Floats } from '../core/vector.ts';
import { cpuBatch } from './cpu.ts';
import { type BatchMatrices, readBatch, refuseBounds } from './input.ts';
import { type BatchJob, type BatchStepper, inputFloats, systemWork } from './method.ts';
import { referenceBatch } from './reference.ts';

export interface BatchOptions extends Omit<BackendOptions, 'kernel'> {
  /** For each row of each system. A row of weight 0 is dropped, and may hold NaN. */
  weights?: RealVector;
  /** Adds damping²·‖x‖² to what each system minimises. Default 0. */
  damping?: number;
  /** Of the arithmetic and the result. Default `'f32'` if A is a Float32Array, and else `'f64'`. */
  precision?: Precision;
  threads?: number;
  /** Systems that were not reached get NaN, and an infinite estimate. */
  signal?: AbortSignal;
  onProgress?: (progress: { fraction: number }) => void;
}

export interface BatchResult<X extends Floats = Floats> {
  /** Each system's x, one after another. */
  x: X;
  /** For each, an estimate of ‖x − x*‖/‖x*‖ that errs on the high side. It is infinite where x cannot be trusted. */
  errorEstimate: X;
  /** For each, ‖Ax − b‖ without weights, over the rows of positive weight. */
  residualNorm: X;
  count: number;
  /** How many estimates are infinite. */
  untrusted: number;
  status: 'complete' | 'aborted';
  precision: Precision;
  backend: BackendInfo;
}

/** A team walks all rows of its system within one dispatch. More could trip a watchdog. */
const MAX_GPU_ROWS = 2 ** 13;

function batchRules(): Rules<BatchOptions> {
  const { backend, device } = BACKEND_RULES;
  const threads = wholeNumber(1, 1024);
  return {
    weights: VECTOR,
    damping: NON_NEGATIVE,
    precision: oneOf(PRECISIONS),
    threads,
    signal: SIGNAL,
    onProgress: CALLBACK,
    backend,
    device,
  };
}

async function openBatch(
  { name }: Choice,
  job: BatchJob,
  { device, threads }: BatchOptions,
): Promise<BatchStepper> {
  if (name === 'webgpu') return (await import('./webgpu.ts')).gpuBatch(job, device);
  return name === 'cpu' ? cpuBatch(job, threads) : referenceBatch(job);
}

/** Gives what ran, and how many systems it got through. */
async function runBatch(choice: Choice, job: BatchJob, options: BatchOptions): Promise<[EngineInfo, number]> {
  const open = (): Promise<BatchStepper> => openBatch(choice, job, options);
  const [pipeline, pacer, breathe] = [
    new Pipeline(await open(), open),
    new Pacer((3 * NEGLIGIBLE) / systemWork(job)),
    breather(),
  ];
  let [sent, done] = [0, 0];
  const next = (): Piece<{ from: number; to: number }> | undefined => {
    const from = sent;
    if (from === job.count || options.signal?.aborted) return undefined;
    sent = Math.min(job.count, from + Math.min(Math.ceil(pacer.work), pipeline.stepper.capacity));
    return { steps: { from, to: sent }, saves: true, pacer, work: sent - from };
  };
  try {
    for await (const { steps } of pipeline.run(undefined, next)) {
      done = steps.to;
      options.onProgress?.({ fraction: done / job.count });
      await breathe();
    }
    return [pipeline.stepper.describe(), done];
  } finally {
    pipeline.close();
  }
}

/**
 * Solves many small least-squares systems, each of up to 32 columns. b and `weights` hold count × rows numbers. A
 * system that is singular or holds a NaN gets an infinite estimate, and spoils no other.
 */
export async function solveBatch(
  A: BatchMatrices,
  b: RealVector,
  options: BatchOptions = {},
): Promise<BatchResult> {
  refuseBounds(options);
  checkOptions(options, batchRules());
  const given = readBatch(A, b, options.weights);
  const { damping = 0, precision = given.A instanceof Float32Array ? 'f32' : 'f64' } = options;
  const [{ count, rows, cols }, Type] = [given, precision === 'f32' ? Float32Array : Float64Array];
  if (precision === 'f64' && !options.precision && (options.backend === 'webgpu' || options.device))
    throw new OptionError(
      "WebGPU has no float64, and A is no Float32Array. Give 'precision' f32, or use 'cpu'.",
    );
  requireMemory('The result', count * (cols + 2) * Type.BYTES_PER_ELEMENT, 'Give fewer systems at a time.');
  const [x, errorEstimate, residualNorm] = [count * cols, count, count].map((length) => new Type(length));
  const job = { ...given, damping, precision, x, errorEstimate, residualNorm };

  const times = parallelTimes(count * systemWork(job), 1, count * inputFloats(job));
  const objection =
    rows > MAX_GPU_ROWS ? `a system has over ${MAX_GPU_ROWS} rows, too many for one GPU dispatch` : undefined;
  const first = await chooseBackend({ ...options, precision }, { times, objection });
  return orElsewhere(first, async (choice): Promise<BatchResult> => {
    const [info, done] = await runBatch(choice, job, options);
    x.fill(Number.NaN, done * cols);
    residualNorm.fill(Number.NaN, done);
    errorEstimate.fill(Infinity, done);
    let untrusted = 0;
    for (let i = 0; i < count; i++) if (errorEstimate[i] === Infinity) untrusted++;
    const [status, backend] = [
      done < count ? 'aborted' : 'complete',
      { ...info, reason: choice.reason },
    ] as const;
    return { x, errorEstimate, residualNorm, count, untrusted, status, precision, backend };
  });
}
