// 2SRK trials as a plain float64 loop. It has a process of its own, since mapping a WebGPU buffer slows
// all typed-array code in V8. Usage: loop.ts FOLDER ROWS COLS TRIALS ITERATIONS
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

const [folder, ...numbers] = process.argv.slice(2);
const [m, n, trials, iterations] = numbers.map(Number);
const [entries, rhs, solution] = ['data', 'b', 'solution'].map(
  (name) => new Float64Array(new Uint8Array(readFileSync(join(folder, name))).buffer),
);

function meanFinalError(rows: number, cols: number, data: Float64Array, b: Float64Array): number {
  const squares = new Float64Array(rows);
  for (let k = 0; k < data.length; k++) squares[Math.floor(k / cols)] += data[k] ** 2;
  let total = 0;
  for (let trial = 0; trial < trials; trial++) {
    const x = new Float64Array(cols);
    for (let step = 0; step < iterations; step++) {
      const r = Math.floor(Math.random() * rows);
      const s = (r + 1 + Math.floor(Math.random() * (rows - 1))) % rows;
      const first = r * cols;
      const second = s * cols;
      let er = b[r];
      let es = b[s];
      let inner = 0;
      for (let j = 0; j < cols; j++) {
        er -= data[first + j] * x[j];
        es -= data[second + j] * x[j];
        inner += data[first + j] * data[second + j];
      }
      const determinant = squares[r] * squares[s] - inner * inner;
      const cr = (er * squares[s] - es * inner) / determinant;
      const cs = (es * squares[r] - er * inner) / determinant;
      for (let j = 0; j < cols; j++) x[j] += cr * data[first + j] + cs * data[second + j];
    }
    total += Math.hypot(...x.map((value, j) => value - solution[j])) / Math.hypot(...solution);
  }
  return total / trials;
}

for await (const _ of createInterface(process.stdin)) {
  const start = performance.now();
  const error = meanFinalError(m, n, entries, rhs);
  console.log(JSON.stringify({ milliseconds: performance.now() - start, error }));
}
