// The worker's side of the benchmark, which is the command's own.
import type { Suite } from '../../bench/job.ts';
import { type Benchmark, DEFAULTS, runBenchmark } from '../../bench/run.ts';
import type { Send } from '../jobs.ts';

export interface BenchTask {
  suites: Suite[];
  repeat: number;
}

export interface BenchFound {
  fraction: number;
  note: string;
  result: Benchmark;
}

export async function runBench(task: BenchTask, signal: AbortSignal, send: Send<BenchFound>): Promise<void> {
  const result = await runBenchmark(
    { ...DEFAULTS, ...task },
    {
      signal,
      processor: navigator.platform,
      runtime: navigator.userAgent,
      onNote: (note) => send({ note }),
      onProgress: (fraction) => send({ fraction }),
    },
  );
  // The page started the GPU long before.
  send({ result: { ...result, model: { ...result.model, gpuStart: undefined } } });
}
