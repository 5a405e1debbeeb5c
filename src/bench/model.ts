// Measures the constants by which `'auto'` chooses a back end.
import { MODEL } from '../backends/costs.ts';
import { prepare, problems, runTrials, type TrialOptions } from '../index.ts';
import { timeOf } from './job.ts';

export type Constants = Partial<Record<keyof typeof MODEL, number>>;

const COLS = 96;
/** Of one step, in the units of src/backends/costs.ts. */
const STEP_WORK = 2 * (COLS + 32);
const FULL_BATCH = 2 ** 14;

const MEANINGS: Record<keyof Constants, string> = {
  cpuWork: 'an entry of a row, on one core',
  gpuWork: 'the same on a busy GPU',
  gpuStep: 'a step of a lone trial on the GPU',
  gpuStart: 'starting the GPU',
  upload: 'uploading an entry of A',
  roundTrip: 'the smallest job on the GPU',
};

/**
 * Must come before any other use of the GPU, or its start would not be timed. `openingTime` is what it took to get the
 * device, if there is one.
 */
export async function measureModel(duration: number, openingTime?: number): Promise<Constants> {
  const { A, b, solution } = problems.uniform({ rows: 1024, cols: COLS });
  const run = (options: TrialOptions, iterations: number): Promise<number> =>
    timeOf(() => runTrials(A, b, { ...options, solution, iterations, recordEvery: iterations }));
  /** The run grows until its set-up is a small part of it. */
  const stepTime = async (options: TrialOptions): Promise<number> => {
    await run(options, 1);
    const setUp = await run(options, 1);
    for (let iterations = 4; ; iterations *= 4) {
      const time = await run(options, iterations);
      if (time >= Math.max(duration, 4 * setUp)) return (time - setUp) / iterations;
    }
  };
  const cpuWork = (await stepTime({ backend: 'cpu', threads: 1, trials: 16 })) / 16 / STEP_WORK;
  const one = { backend: 'webgpu', trials: 1 } as const;
  if (openingTime === undefined) return { cpuWork };
  const gpuStart = openingTime + (await run(one, 1));

  const tall = { rows: 2 ** 15, cols: COLS, data: new Float64Array(2 ** 15 * COLS).fill(1) };
  const upload = (): Promise<number> =>
    timeOf(async () => (await prepare(tall, { backend: 'webgpu' })).close());
  await upload();
  return {
    cpuWork,
    gpuWork: (await stepTime({ backend: 'webgpu', trials: FULL_BATCH })) / FULL_BATCH / STEP_WORK,
    gpuStep: await stepTime(one),
    gpuStart,
    upload: (await upload()) / tall.data.length,
    roundTrip: await run(one, 1),
  };
}

/** With a heading. */
export function modelTable(measured: Constants): string[][] {
  const rows = Object.entries(MODEL).map(([name, assumed]) => [
    `${name}: ${MEANINGS[name as keyof Constants]}`,
    assumed.toExponential(1),
    measured[name as keyof Constants]?.toExponential(1) ?? '-',
  ]);
  return [['milliseconds for', "'auto' assumes", 'measured'], ...rows];
}
