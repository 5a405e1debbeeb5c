import { Command, Option } from 'commander';
import { KERNELS, type Kernel, type Profile } from '../../backends/engine.ts';
import { sharedDevice } from '../../backends/webgpu/device.ts';
import { messageOf } from '../../core/errors.ts';
import type { BackendInfo, TrialOptions } from '../../index.ts';
import { stamped } from '../../io/results/stamp.ts';
import { type Problem, problems } from '../../problems/index.ts';
import { runStudy } from '../../trials/run-trials.ts';
import { checkOutputs, saveOutput } from '../files.ts';
import { examples, jsonFlag, listFlag, numberFlag } from '../flags.ts';
import { describeBackend, note, print, printJson, table } from '../terminal.ts';
import { measureModel, modelReport } from './model.ts';

/** The largest cell of the default grid holds this many floats of iterates; larger ones take fewer trials. */
const MAX_FLOATS = 2 ** 22;

interface Flags {
  rows: number;
  cols: number[];
  trials?: number[];
  kernel?: Kernel[];
  duration: number;
  out: string;
  json?: boolean;
}

interface Measurement {
  cols: number;
  trials: number;
  iterations: number;
  backend: BackendInfo;
  rowGenerator?: TrialOptions['rowGenerator'];
  stepsPerSecond: number;
  milliseconds: Profile & { firstCall: number; total: number };
}

/** Two calls of one step time the set-up, cold and warm. The run then grows until that is a small part of it. */
async function measure(
  { A, b, solution }: Problem,
  options: TrialOptions,
  duration: number,
): Promise<Measurement> {
  const run = async (
    iterations: number,
  ): Promise<{ backend: BackendInfo; trials: number; profile: Profile; total: number }> => {
    const profile: Profile = {};
    const start = performance.now();
    const { backend, trials } = await runStudy(
      { A, b },
      { ...options, solution, iterations, recordEvery: iterations },
      { profile },
    );
    return { backend, trials, profile, total: performance.now() - start };
  };
  const firstCall = (await run(1)).total;
  const wanted = Math.max(duration, 3 * (await run(1)).total);
  for (let iterations = 16; ; ) {
    const { backend, trials, profile, total } = await run(iterations);
    if (total >= wanted) {
      const stepsPerSecond = (1000 * trials * iterations) / total;
      const { rowGenerator } = options;
      return {
        cols: A.cols,
        trials,
        iterations,
        backend,
        rowGenerator,
        stepsPerSecond,
        milliseconds: { firstCall, total, ...profile },
      };
    }
    iterations = Math.ceil(iterations * Math.min(16, Math.max(2, (1.5 * wanted) / total)));
  }
}

async function contenders(kernels: (Kernel | undefined)[]): Promise<TrialOptions[]> {
  try {
    await sharedDevice();
  } catch (error) {
    note(messageOf(error));
    return [{ backend: 'cpu' }];
  }
  const onGpu = kernels.flatMap((kernel): TrialOptions[] => [
    { backend: 'webgpu', kernel, rowGenerator: 'host' },
    { backend: 'webgpu', kernel, rowGenerator: 'device' },
  ]);
  return [...onGpu, { backend: 'cpu' }];
}

function report(measurements: Measurement[]): string {
  const rows = measurements.map(
    ({ backend, rowGenerator, cols, trials, stepsPerSecond, milliseconds: ms }) => [
      `${backend.name} ${backend.kernel}`,
      rowGenerator ?? '-',
      `${cols}`,
      `${trials}`,
      (stepsPerSecond / 1e6).toPrecision(3),
      ...[ms.total, ms.kernel, ms.draw, ms.upload, ms.readback, ms.firstCall].map(
        (time) => time?.toFixed(1) ?? '-',
      ),
    ],
  );
  const heading = [
    'kernel',
    'rows from',
    'n',
    'trials',
    'M steps/s',
    'total',
    'kernel',
    'draw',
    'upload',
    'readback',
    'first call',
  ];
  const adapters = new Map(measurements.map(({ backend }) => [backend.name, describeBackend(backend)]));
  return [
    table([heading, ...rows]),
    'Times are in milliseconds; steps a second are end to end.',
    ...adapters.values(),
  ].join('\n');
}

export const benchCommand: Command = new Command('bench')
  .description('measure 2SRK trials on this machine, and the constants that choose a back end')
  .addOption(numberFlag('--rows <m>', 'rows of each matrix', 1024))
  .addOption(listFlag('--cols <list>', 'numbers of columns', [16, 64, 256, 1024, 4096]))
  .addOption(
    listFlag('--trials <list>', 'numbers of trials (default: 40, 1024, and 65536 or as many as fill 16 MiB)'),
  )
  .addOption(
    new Option('--kernel <names...>', 'WebGPU kernels (default: the best for each size)').choices(KERNELS),
  )
  .addOption(numberFlag('--duration <ms>', 'the least time for each measurement', 200))
  .option('--out <file>', 'where the JSON goes', 'results/bench.json')
  .addOption(jsonFlag())
  .addHelpText('after', examples('bench', 'bench --cols 100 --trials 1024 --kernel subgroup workgroup'))
  .action(async (flags: Flags) => {
    await checkOutputs([[flags.out, ['json']]], []);
    const model = await measureModel(flags.duration);
    const settings = await contenders(flags.kernel ?? [undefined]);
    const measurements: Measurement[] = [];
    for (const cols of flags.cols) {
      note(`Measuring n = ${cols}`);
      const problem = problems.uniform({ rows: flags.rows, cols, c: 0.9, seed: 1 });
      for (const trials of flags.trials ?? [40, 1024, Math.min(65_536, Math.ceil(MAX_FLOATS / cols))]) {
        for (const options of settings)
          measurements.push(await measure(problem, { ...options, trials, seed: 1 }, flags.duration));
      }
    }
    const result = stamped('bench', { rows: flags.rows, measurements, model });
    if (flags.json) printJson(result);
    else print(`${report(measurements)}\n\n${modelReport(model)}`);
    await saveOutput(flags.out, undefined, result);
  });
