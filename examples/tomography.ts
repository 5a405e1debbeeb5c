// Semi-convergence on a noisy 64×64 scan, and where the discrepancy principle stops.
// Run: npx tsx examples/tomography.ts [folder]
import * as Plot from '@observablehq/plot';
import { problems, runTrials, solve } from 'kaczmarz-gpu';
import { COLORS, figure } from '../src/plot/figure.ts';
import { document, save } from './save.ts';

const SIZE = 64;
const { A, b, solution, noiseLevel } = problems.tomography({ size: SIZE, noise: 0.3 });
const errorOf = (x: Float64Array): number =>
  Math.hypot(...x.map((v, j) => v - solution[j])) / Math.hypot(...solution);

const curves: [number, number][][] = [];
for (const [method, iterations] of [
  ['2srk', 200_000],
  ['rk', 400_000],
] as const) {
  const options = { method, iterations, solution, recordEvery: iterations / 400, trials: 2, seed: 1 };
  const { steps, mean, rowsPerIteration } = await runTrials(A, b, options);
  const curve = steps
    .map((step, i): [number, number] => [step * rowsPerIteration, mean[i] / mean[0]])
    .slice(1);
  const [rows, least] = curve.reduce((best, point) => (point[1] < best[1] ? point : best));
  console.log(
    `${method}: least error ${least.toFixed(3)} after ${rows} rows, ${curve[399][1].toFixed(3)} at the end`,
  );
  curves.push(curve);
}

const stopped = await solve(A, b, { noiseLevel, seed: 1 });
const fitted = await solve(A, b, { seed: 1 });
const stop = [stopped.stages.reduce((sum, { rows }) => sum + rows, 0), errorOf(stopped.x)];
for (const [label, { x, stages }] of Object.entries({ 'with noiseLevel': stopped, 'without it': fitted })) {
  const steps = stages.map(({ method, iterations }) => `${iterations} ${method} steps`).join(', then ');
  console.log(`solve ${label}: error ${errorOf(x).toFixed(3)} after ${steps}`);
}

const legend = ['2SRK', 'RK'].map((label, i) => ({ label, color: COLORS[i] }));
save(
  'semi-convergence.svg',
  figure({ document, title: 'With noise, the error falls and then rises' }, legend, {
    x: { type: 'log', label: 'Rows used', labelAnchor: 'center' },
    y: { label: 'Relative error', labelAnchor: 'center', labelArrow: 'none', zero: true, grid: true },
    marks: [
      ...curves.map((curve, i) => Plot.line(curve, { stroke: COLORS[i], strokeWidth: 2 })),
      Plot.dot([stop], { r: 5, fill: 'currentColor' }),
      Plot.text([stop], { text: ['solve stops here'], dy: 18 }),
    ],
  }),
);

const images = {
  'True image': solution,
  'Stopped at the noise level': stopped.x,
  'Least squares': fitted.x,
};
const svg = figure({ document, title: 'A noisy scan at 90 angles', height: 310 }, [], {
  marks: Object.keys(images).map((label, i) =>
    Plot.text([label], { frameAnchor: 'top-left', dx: 236 * i - 48, dy: -20 }),
  ),
});
// One path for each shade of grey keeps the file small.
Object.values(images).forEach((image, i) => {
  for (let shade = 0; shade <= 15; shade++) {
    const pixels = Array.from(image.keys()).filter(
      (j) => Math.round(15 * Math.min(1, Math.max(0, image[j]))) === shade,
    );
    const d = pixels.map((j) => `M${j % SIZE} ${Math.floor(j / SIZE)}h1v1h-1`).join('');
    const path = `<path shape-rendering="crispEdges" fill="#${shade.toString(16).repeat(3)}" d="${d}"/>`;
    svg.insertAdjacentHTML(
      'beforeend',
      `<g transform="translate(${12 + 236 * i} 62) scale(3.5)">${path}</g>`,
    );
  }
});
save('tomography.svg', svg);
