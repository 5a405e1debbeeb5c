// Reads what `kaczmarz bench` saved, in any release.
import type { Timing } from '../../bench/compare.ts';
import type { Benchmark } from '../../bench/run.ts';
import { type NamedBytes, Source } from '../source.ts';
import { parseJson } from './stamp.ts';

export type SavedBenchmark = Partial<Omit<Benchmark, 'measurements'>> & { measurements: Timing[] };

const isPositive = (value: unknown): boolean => typeof value === 'number' && value > 0 && value < Infinity;

function faultyField(timing: Timing): string | undefined {
  const { samples, backend } = timing;
  if (!Array.isArray(samples) || samples.length === 0 || !samples.every(isPositive)) return 'samples';
  if (typeof backend?.name !== 'string') return 'backend';
  return (['rows', 'cols', 'trials', 'iterations'] as const).find((name) => !isPositive(timing[name]));
}

export function readBenchmark({ name, bytes }: NamedBytes): SavedBenchmark {
  const source = new Source(name);
  const saved = parseJson(source, bytes as Uint8Array) as SavedBenchmark & { kind?: unknown };
  if (saved.kind !== 'bench' || !Array.isArray(saved.measurements))
    throw source.error('it is not a result of "kaczmarz bench".');
  const measurements = saved.measurements.map((given: Partial<Timing> | null, i) => {
    // The first releases timed only trials, each once, and named the adapter only in the measurements.
    const implied = {
      suite: 'trials',
      problem: 'coherent',
      rows: saved.rows,
      samples: [given?.milliseconds?.total],
    };
    const timing = { ...implied, milliseconds: {}, ...given } as Timing;
    const field = faultyField(timing);
    if (field) throw source.error(`measurement ${i + 1} has no valid "${field}".`);
    return timing;
  });
  const { adapter, software } = measurements.find(({ backend }) => backend.name === 'webgpu')?.backend ?? {};
  return { adapter, software, ...saved, measurements };
}
