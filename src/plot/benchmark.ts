import * as Plot from '@observablehq/plot';
import { describeJob, describePlace } from '../bench/report.ts';
import type { Benchmark } from '../bench/run.ts';
import { COLORS, type Frame, figure } from './figure.ts';

const [ROW_HEIGHT, LABEL_WIDTH] = [24, 240];

/** Each job's rate of useful arithmetic, end to end: a dot at the median sample, and a line across all. */
export function benchmarkPlot(frame: Frame, { measurements, limits }: Benchmark): SVGSVGElement {
  const points = measurements.map((measurement) => {
    const { flops, samples, milliseconds } = measurement;
    const times = [milliseconds.total, Math.max(...samples), Math.min(...samples)];
    const [rate, low, high] = times.map((time) => flops / time / 1e6);
    return { job: describeJob(measurement), place: describePlace(measurement), rate, low, high };
  });
  const [jobs, places] = (['job', 'place'] as const).map((name) => [
    ...new Set(points.map((point) => point[name])),
  ]);
  const peak = limits ? [limits.flopsPerSecond / 1e9] : [];
  const legend = [
    ...places.map((label, i) => ({ label, color: COLORS[i % COLORS.length] })),
    ...peak.map(() => ({ label: "the device's peak", color: 'currentColor', stroke: 'dashed' as const })),
  ];
  return figure(
    { ...frame, width: Math.max(frame.width ?? 720, 600), height: 170 + ROW_HEIGHT * jobs.length },
    legend,
    {
      marginLeft: LABEL_WIDTH,
      x: {
        label: 'GFLOP/s',
        type: 'log',
        nice: true,
        grid: true,
        ticks: 4,
        labelAnchor: 'center',
        labelArrow: 'none',
      },
      y: { label: null, domain: jobs },
      color: { domain: places, range: COLORS },
      marks: [
        Plot.ruleX(peak, { strokeDasharray: '5 4' }),
        Plot.ruleY(points, { y: 'job', x1: 'low', x2: 'high', stroke: 'place', strokeWidth: 2 }),
        Plot.dot(points, { y: 'job', x: 'rate', fill: 'place', r: 4, fillOpacity: 0.8 }),
        Plot.frame({ strokeOpacity: 0.3 }),
      ],
    },
  );
}
