// A bandlimited signal, rebuilt from noisy samples at uneven times. Run: npx tsx examples/signal.ts [folder]
import * as Plot from '@observablehq/plot';
import { type Complex, problems, runTrials, solve } from 'kaczmarz-gpu';
import { COLORS, figure } from '../src/plot/figure.ts';
import { document, save } from './save.ts';

const { A, b, solution, points } = problems.bandlimited({ noise: 0.5 });
const result = await solve(A, b, { seed: 1 });
const x = result.x as Complex<Float64Array>;
const error = Math.hypot(...x.re.map((re, k) => Math.hypot(re - solution.re[k], x.im[k] - solution.im[k])));
console.log(
  `${result.status}: relative error ${(error / Math.hypot(...solution.re, ...solution.im)).toFixed(3)}`,
);

const clean = problems.bandlimited();
for (const [method, iterations] of [
  ['2srk', 1000],
  ['rk', 2000],
] as const) {
  const { mean } = await runTrials(clean.A, clean.b, { method, iterations, solution, trials: 200, seed: 1 });
  console.log(
    `${method} without noise, after 2000 rows: ${(mean[mean.length - 1] / mean[0]).toExponential(1)}`,
  );
}

const times = Array.from({ length: 501 }, (_, i) => i / 2000);
const realPart = ({ re, im }: Complex<Float64Array>, t: number): number =>
  re.reduce(
    (sum, _, k) =>
      sum + re[k] * Math.cos(2 * Math.PI * (k - 50) * t) - im[k] * Math.sin(2 * Math.PI * (k - 50) * t),
    0,
  );
const legend = [
  { label: 'Rebuilt', color: COLORS[0] },
  { label: 'True', color: COLORS[1], dashed: true },
];
const frame = {
  document,
  title: '101 frequencies from 700 noisy samples',
  subtitle: 'Real part, first quarter; dots are the samples',
};
const shown = Array.from(points, (t, i) => [t, b.re[i]]).filter(([t]) => t <= 0.25);
save(
  'signal.svg',
  figure(frame, legend, {
    marks: [
      Plot.dot(shown, { r: 2, fill: 'currentColor', fillOpacity: 0.5 }),
      Plot.line(
        times.map((t) => [t, realPart(x, t)]),
        { stroke: COLORS[0], strokeWidth: 2 },
      ),
      Plot.line(
        times.map((t) => [t, realPart(solution, t)]),
        { stroke: COLORS[1], strokeDasharray: '5 4' },
      ),
    ],
  }),
);
