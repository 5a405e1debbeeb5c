import { randomStream } from '../../core/random.ts';
import { solveBatch } from '../../index.ts';
import { faultIn, type Job, type Outcome, type Place } from '../job.ts';

const SHAPES = [
  { count: 2 ** 18, rows: 8, cols: 3 },
  { count: 2 ** 15, rows: 32, cols: 7 },
];
/** Of all x together. One system in the batch that is wholly wrong adds more. */
const ALLOWED = 1e-4;

/** Random float32 systems, each with a solution of its own. */
export function batchJobs(places: Place[]): Job[] {
  const { uniform } = randomStream(1);
  return SHAPES.flatMap(({ count, rows, cols }) => {
    const data = new Float32Array(count * rows * cols).map(() => uniform() - 0.5);
    const truth = new Float64Array(count * cols).map(uniform);
    const b = new Float32Array(count * rows).map((_, i) => {
      let sum = 0;
      for (let j = 0; j < cols; j++) sum += data[i * cols + j] * truth[Math.floor(i / rows) * cols + j];
      return sum;
    });
    return places.map(({ backend, signal }) => ({
      label: { suite: 'batch', problem: 'random', rows, cols, trials: count },
      async run(): Promise<Outcome> {
        const result = await solveBatch({ count, rows, cols, data }, b, { backend, signal });
        return {
          backend: result.backend,
          bytes: data.byteLength + b.byteLength + 4 * count * (cols + 2),
          flops: 2 * count * rows * (cols + 1) ** 2,
          fault: async () =>
            result.untrusted > 0
              ? `${result.untrusted} systems are untrusted`
              : faultIn(result.x, truth, ALLOWED),
        };
      },
    }));
  });
}
