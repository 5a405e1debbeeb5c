// A hundred thousand small systems, against NumPy's stacked routines.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { type BatchResult, solveBatch } from 'kaczmarz-gpu';
import { race, target, timed } from './harness.ts';

const COUNT = 100_000;
const SHAPES = [
  [8, 3],
  [32, 7],
  [64, 16],
];

function numpyTimes(rows: number, cols: number): Record<'qr' | 'normal', number> {
  const { OPENBLAS_CORETYPE: _core, OPENBLAS_L2_SIZE: _cache, ...env } = process.env;
  const words = [join(import.meta.dirname, 'peers/batch.py'), COUNT, rows, cols].map(String);
  const { stdout, status } = spawnSync('python3', words, { env });
  console.log(status === 0 ? `  NumPy, in ms: ${stdout}`.trimEnd() : '  NumPy is missing.');
  return status === 0 ? JSON.parse(`${stdout}`) : { qr: Number.NaN, normal: Number.NaN };
}

/** Every x should be all ones. */
function worstError({ x, untrusted }: BatchResult): number {
  const worst = (x as Float32Array).reduce((most, value) => Math.max(most, Math.abs(value - 1)), 0);
  if (untrusted > 0 || !(worst < 1e-3))
    throw new Error(`${untrusted} are untrusted, and x is off by ${worst}.`);
  return worst;
}

export async function batchSpeed(): Promise<void> {
  for (const [rows, cols] of SHAPES) {
    const [data, b] = [new Float32Array(COUNT * rows * cols), new Float32Array(COUNT * rows)];
    for (let k = 0; k < data.length; k++) {
      data[k] = Math.random() - 0.5;
      b[Math.floor(k / cols)] += data[k];
    }
    const run = (backend: 'cpu' | 'webgpu'): Promise<BatchResult> =>
      solveBatch({ count: COUNT, rows, cols, data }, b, { backend });
    const [before, growths] = [process.memoryUsage.rss(), [0]];
    const { x } = await solveBatch({ count: COUNT, rows, cols, data }, b, {
      backend: 'cpu',
      onProgress: () => growths.push(process.memoryUsage.rss() - before),
    });
    const standings = await race(
      `${COUNT} float32 systems of ${rows}×${cols}`,
      (['cpu', 'webgpu'] as const).map((name) => timed(name, () => run(name), worstError)),
    );
    const [[cpu, webgpu], { qr, normal }] = [
      Array.from(standings.values(), ({ median }) => median),
      numpyTimes(rows, cols),
    ];
    target('cpu against qr and solve', qr / cpu, { atLeast: 4 });
    target('cpu against the normal equations', normal / cpu, { atLeast: 1 });
    target('webgpu against qr and solve', qr / webgpu, { atLeast: 1 });
    target('MB beyond the results, on cpu', (Math.max(...growths) - x.byteLength - 8 * COUNT) / 1e6, {
      atMost: 64,
    });
  }
}
