// Small jobs that together run every piece of WGSL.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { problems, runTrials, type SolveOptions, solve, solveBatch, type TrialOptions } from 'kaczmarz-gpu';
import { reconstruct } from 'kaczmarz-gpu/scan';

/** With no device, a job runs on the reference. */
type Job = (device?: GPUDevice) => Promise<{ x: unknown; backend: { name: string } }>;
type System = Pick<ReturnType<(typeof problems)[keyof typeof problems]>, 'A' | 'b'>;

const SHADERS = join(import.meta.dirname, '../../shaders');
const [COPY_DST, STORAGE] = [8, 128];

const on = (device?: GPUDevice): { device: GPUDevice } | { backend: 'reference' } =>
  device ? { device } : { backend: 'reference' };
const dense = (cols: number, rows = 300): ReturnType<typeof problems.gaussian> =>
  problems.gaussian({ rows, cols, noise: 0.01 });
const sparse = problems.tomography({ size: 12, angles: 24, noise: 0.01 });
const complex = problems.bandlimited({ rows: 200, cols: 21, noise: 0.01 });
const STUDY = { trials: 4, iterations: 12, seed: 1 };

function trials({ A, b }: System, options: TrialOptions = {}): Job {
  return (device) => runTrials(A, b, { ...STUDY, ...options, ...on(device) });
}

/** A limit on steps asks for 2SRK, which so small a solve would skip. */
function solved({ A, b }: System, options: SolveOptions = {}): Job {
  return (device) =>
    solve(A, b, { precision: 'f32', maxIterations: 1e9, seed: 1, ...options, ...on(device) });
}

function inPlace({ A, b }: ReturnType<typeof dense>): Job {
  return (device) => {
    if (!device) return solve(A, b, on());
    const [data, out] = [A.data.length, A.cols].map((floats) =>
      device.createBuffer({ size: 4 * floats, usage: STORAGE | COPY_DST }),
    );
    device.queue.writeBuffer(data, 0, Float32Array.from(A.data));
    return solve({ ...A, data }, b, { device, out });
  };
}

function scan(count: number): Job {
  const data = Float64Array.from(
    { length: count * sparse.b.length },
    (_, k) => sparse.b[k % sparse.b.length],
  );
  return (device) =>
    reconstruct({ count, rows: 24, cols: 12, data }, { tolerance: 1e-4, seed: 1, ...on(device) });
}

function batch(rows: number, cols: number): Job {
  const { A, b } = dense(cols, 9 * rows);
  return (device) => solveBatch({ ...A, count: 9, rows }, b, { precision: 'f32', ...on(device) });
}

export const JOBS: Record<string, Job> = {
  '2SRK trials, n = 100': trials(dense(100)),
  '2SRK trials, n = 1000': trials(dense(1000)),
  'averaged and noisy trials, n = 100': trials(dense(100), { averageFrom: 4, trialNoise: 0.1 }),
  'trials with blocks of 4, n = 100': trials(dense(100), {
    method: 'block',
    sampling: 'without-replacement',
  }),
  'cyclic trials, complex': trials(complex, { method: 'cyclic' }),
  'trials by norm, sparse': trials(sparse, { sampling: 'norm' }),
  'greedy trials, n = 100': trials(dense(100), { method: 'greedy-2srk' }),
  'QuantileRK trials, n = 100': trials(dense(100), { method: 'quantile-rk' }),
  'quantile 2SRK on fresh problems, n = 100': (device) =>
    runTrials({ problem: 'gaussian' }, { ...STUDY, method: 'quantile-2srk', ...on(device) }),
  'solve, n = 100': solved(dense(100, 1000)),
  'solve, n = 500': solved(dense(500, 2000)),
  'solve in place, n = 30': inPlace(dense(30)),
  'solve in float64, complex': solved(complex, { precision: 'f64' }),
  'damped and bounded solve, sparse': solved(sparse, { damping: 3, lower: 0 }),
  'scan of one slice': scan(1),
  'scan of four slices': scan(4),
  'batch of 8×3': batch(8, 3),
  'batch of 32×7': batch(32, 7),
  'batch of 64×32': batch(64, 32),
};

/** The lines of each file that linking leaves as they are. */
const linesOf = new Map(
  readdirSync(SHADERS, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.wgsl'))
    .map((file): [string, string[]] => {
      const lines = readFileSync(join(SHADERS, file), 'utf8')
        .replace(/ *\/\/.*/g, '')
        .split('\n');
      return [file.replace('.wgsl', ''), lines.filter((line) => !line.includes('_ID'))];
    }),
);

/** Such as 'kernels/trials'. */
export const PIECES: string[] = [...linesOf.keys()];

export function piecesIn(code: string): string[] {
  return PIECES.filter((piece) => linesOf.get(piece)?.every((line) => code.includes(line)));
}

/** Gives a list that gets the code of each shader that the device compiles. */
export function watchShaders(device: GPUDevice): string[] {
  const [codes, create] = [[] as string[], device.createShaderModule.bind(device)];
  const value: typeof create = (descriptor) => {
    codes.push(descriptor.code);
    return create(descriptor);
  };
  Object.defineProperty(device, 'createShaderModule', { value });
  return codes;
}
