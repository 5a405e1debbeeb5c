import { randomStream } from '../../core/random.ts';
import { type Problem, prepare, problems, type Solver } from '../../index.ts';
import { faultIn, type Job, type Outcome, type Place } from '../job.ts';

const SHAPE = { rows: 2 ** 15, cols: 256, seed: 1 };
/** The data are rounded to float32, which moves their exact answer by less than this. */
const ROUNDING = 1e-5;

/** Each row stands twice, with opposite noise. That leaves the best fit exactly where the solution was. */
function noisy(): Problem {
  const { A, b, ...half } = problems.gaussian({ ...SHAPE, rows: SHAPE.rows / 2 });
  const { normal } = randomStream(1, 9);
  const noise = b.map(normal);
  return {
    ...half,
    A: {
      ...A,
      rows: SHAPE.rows,
      data: new Float64Array(2 * A.data.length).map((_, k) => A.data[k % A.data.length]),
    },
    b: Float64Array.from([1, -1].flatMap((sign) => Array.from(b, (value, i) => value + sign * noise[i]))),
  };
}

/** Float32 solves of an A that is already prepared: 2SRK alone gets through the first, and LSQR ends the second. */
export function solveJobs(places: Place[]): Job[] {
  const systems = { coherent: problems.uniform({ ...SHAPE, c: 0.5 }), noisy: noisy() };
  return Object.entries(systems).flatMap(([problem, { A, b, solution }]) => {
    const [{ rows, cols }, data] = [A, Float32Array.from(A.data)];
    return places.map(({ signal, ...place }): Job => {
      let solver: Solver<Float64Array> | undefined;
      return {
        label: { suite: 'solve', problem, rows, cols, trials: 1 },
        async run(): Promise<Outcome> {
          solver ??= await prepare({ rows, cols, data }, { ...place, precision: 'f32' });
          const result = await solver.solve(b, { seed: 1, signal });
          const { x, backend, stages, status, converged, errorEstimate } = result;
          const entries = cols * stages.reduce((sum, stage) => sum + stage.rows, 0);
          return {
            backend,
            bytes: 4 * entries,
            flops: 4 * entries,
            fault: async () =>
              converged && errorEstimate !== null && errorEstimate < 0.01
                ? faultIn(x as Float64Array, solution, errorEstimate + ROUNDING)
                : `it ended as '${status}', with an error estimate of ${errorEstimate}`,
          };
        },
        close: async () => solver?.close(),
      };
    });
  });
}
