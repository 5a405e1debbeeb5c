import { runTrials } from 'kaczmarz-gpu';

const [rows, cols, trials, iterations] = [300, 100, 1024, 2000];
const data = new Float64Array(rows * cols).map(() => 0.9 + 0.1 * Math.random());
const solution = new Float64Array(cols).map(() => Math.random() - 0.5);
const b = new Float64Array(rows).map((_, i) =>
  solution.reduce((sum, x, j) => sum + x * data[i * cols + j], 0),
);

function plainLoop(): void {
  for (let trial = 0; trial < trials; trial++) {
    const x = new Float64Array(cols);
    for (let step = 0; step < iterations; step++) {
      const r = Math.floor(Math.random() * rows);
      const s = (r + 1 + Math.floor(Math.random() * (rows - 1))) % rows;
      let [er, es, rs] = [b[r], b[s], 0];
      for (let j = 0; j < cols; j++) {
        er -= data[r * cols + j] * x[j];
        es -= data[s * cols + j] * x[j];
        rs += data[r * cols + j] * data[s * cols + j];
      }
      const determinant = squares[r] * squares[s] - rs * rs;
      const cr = (er * squares[s] - es * rs) / determinant;
      const cs = (es * squares[r] - er * rs) / determinant;
      for (let j = 0; j < cols; j++) x[j] += cr * data[r * cols + j] + cs * data[s * cols + j];
    }
  }
}
const squares = b.map((_, i) => data.subarray(i * cols, (i + 1) * cols).reduce((sum, a) => sum + a * a, 0));

const contenders: Record<string, () => unknown> = { 'plain JavaScript': plainLoop };
for (const kernel of ['subgroup', 'workgroup', 'thread'] as const) {
  contenders[kernel] = () => runTrials({ rows, cols, data }, b, { trials, iterations, solution, kernel });
}
for (const [name, run] of Object.entries(contenders)) {
  const times: number[] = [];
  for (let i = 0; i < 4; i++) {
    const start = performance.now();
    await run();
    times.push(performance.now() - start);
  }
  const [first, ...warm] = times;
  const rate = (trials * iterations) / warm.sort((p, q) => p - q)[1] / 1e3;
  console.log(`${name}: ${rate.toFixed(2)} M steps/s warm, first call ${first.toFixed(0)} ms`);
}
