// A benchmark in words and cells, for the terminal and the page alike.
import type { Label } from './job.ts';
import type { Limits } from './limits.ts';
import type { Measurement } from './measure.ts';

export const TABLE_LEGEND: string =
  'Times are in milliseconds. The total is the median sample, end to end, and the spread is half their range.';

export function describeJob({ suite, problem, rows, cols, trials }: Label): string {
  const shape = `${rows}×${cols}`;
  if (suite === 'trials') return `${trials} trials of ${shape}`;
  return suite === 'batch' ? `batch, ${trials} of ${shape}` : `${suite}, ${problem}, ${shape}`;
}

export function describePlace({
  backend,
  rowGenerator,
}: Pick<Measurement, 'backend' | 'rowGenerator'>): string {
  if (backend.name !== 'webgpu') return backend.name;
  return `webgpu ${backend.kernel}${rowGenerator === 'host' ? ', host rows' : ''}`;
}

export function describeAdapterIn({
  adapter,
  software,
}: {
  adapter: string | null;
  software: boolean | null;
}): string {
  return adapter === null ? 'no adapter' : `${adapter}${software ? ' (a software driver, not a GPU)' : ''}`;
}

export function describeLimits({ bytesPerSecond, flopsPerSecond }: Limits): string {
  const [bytes, flops] = [bytesPerSecond, flopsPerSecond].map((rate) => Number((rate / 1e9).toPrecision(3)));
  return `The device copies ${bytes} GB/s, and does ${flops} GFLOP/s in float32.`;
}

const percent = (share: number): string => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}%`;

/** With a heading. */
export function tableOf(measurements: readonly Measurement[]): string[][] {
  const rows = measurements.map((measurement) => {
    const { suite, samples, stepsPerSecond, milliseconds: ms, limit } = measurement;
    const spread = (Math.max(...samples) - Math.min(...samples)) / 2 / ms.total;
    return [
      describeJob(measurement),
      describePlace(measurement),
      limit ? `${percent(limit.share)} of ${limit.name}` : '-',
      samples.length > 1 ? `±${percent(spread)}` : '-',
      suite === 'trials' ? (stepsPerSecond / 1e6).toPrecision(3) : '-',
      ...[ms.total, ms.kernel, ms.draw, ms.upload, ms.readback, ms.firstCall].map(
        (time) => time?.toFixed(1) ?? '-',
      ),
    ];
  });
  const times = ['total', 'kernel', 'draw', 'upload', 'readback', 'first call'];
  return [['job', 'back end', 'share of limit', 'spread', 'M steps/s', ...times], ...rows];
}
