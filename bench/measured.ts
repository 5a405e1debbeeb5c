// Damping, bounds and many right-hand sides on measured data, against SciPy and NumPy.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { prepare, problems, type SolveOptions, solveMany } from 'kaczmarz-gpu';
import { readMatrixFile } from 'kaczmarz-gpu/io';
import { type Contender, race, requireAccuracy, speedTarget, timed } from './harness.ts';
import { Peers } from './peers.ts';
import { tunedSolve } from './solve.ts';
import { loadSystem, relativeError, type System, saveSystem } from './systems.ts';
import { withPeerFolder } from './workloads.ts';

const ERROR = 1e-4;
const DAMPING = 10;
const COLUMNS = 64;

/** The sinogram with each four detectors averaged. */
export async function tooth(): Promise<Omit<System, 'solution'>> {
  const bytes = readFileSync(join(process.env.KACZMARZ_DATA ?? '', 'measured/tooth.npy'));
  const sinogram = (await readMatrixFile({ name: 'tooth.npy', bytes })).data as Float64Array;
  const b = new Float64Array(sinogram.length / 4).map(
    (_, i) => sinogram.subarray(4 * i, 4 * i + 4).reduce((sum, value) => sum + value) / 4,
  );
  return { A: problems.tomography({ size: 128, angles: 181 }).A, b };
}

/** With SciPy's own solution to working precision. */
async function toothSystem(folder: string, task: string): Promise<System> {
  const { A, b } = await tooth();
  // The script takes the number of columns from the length of the solution.
  saveSystem(folder, { A, b, solution: new Float64Array(A.cols) });
  execFileSync('python3', [join(import.meta.dirname, 'peers/damped.py'), task, folder, `${DAMPING}`]);
  return loadSystem(folder);
}

function toothRace(
  title: string,
  bounds: SolveOptions,
  task: string,
  peer: string,
  speed: number,
): () => Promise<void> {
  return withPeerFolder(title, true, async (folder) => {
    const system = await toothSystem(folder, task);
    const peers = new Peers(system);
    const tuned = (backend: 'cpu' | 'webgpu'): Promise<Contender> =>
      tunedSolve(backend, system, { ...bounds, damping: DAMPING, backend }, ERROR);
    const contenders = [
      await tuned('cpu'),
      { ...(await tuned('webgpu')), slow: true },
      peers.python(peer, task, ERROR, DAMPING),
    ];
    const standings = await race(`${title}, to error 1e-4`, contenders).finally(() => peers.close());
    requireAccuracy(standings, 0, ERROR);
    speedTarget(standings, 'cpu', peer, speed);
  });
}

const columnOf = (data: Float64Array, cols: number, j: number): Float64Array =>
  new Float64Array(data.length / cols).map((_, i) => data[i * cols + j]);

/**
 * Each column is the scan from another first angle, which turns the tooth. Past half a turn the detectors run
 * backwards.
 */
const toothSlices = withPeerFolder('tooth slices', true, async (folder) => {
  const { A, b } = await toothSystem(folder, 'damped_lsqr');
  const data = new Float64Array(A.rows * COLUMNS).map((_, k) => {
    const [row, detector] = [Math.floor(k / COLUMNS) + 256 * (k % COLUMNS), Math.floor(k / COLUMNS) % 128];
    return b[row < A.rows ? row : row - A.rows + 127 - 2 * detector];
  });
  const B = { rows: A.rows, cols: COLUMNS, data };
  const columns = Array.from({ length: COLUMNS }, (_, j) => columnOf(data, COLUMNS, j));
  const options = { damping: DAMPING, tolerance: ERROR, seed: 1 };
  const truth = (await solveMany(A, B, { ...options, tolerance: 1e-8, seed: 2 })).x.data;
  const worstError = (x: (j: number) => Float64Array): number =>
    Math.max(...columns.map((_, j) => relativeError(x(j), columnOf(truth, COLUMNS, j))));
  const together = (backend: 'cpu' | 'webgpu'): Contender =>
    timed(
      `solveMany, ${backend}`,
      () => solveMany(A, B, { ...options, backend }),
      ({ x }) => worstError((j) => columnOf(x.data, COLUMNS, j)),
    );
  const solver = await prepare(A, { backend: 'cpu' });
  const oneByOne = timed(
    'prepared solves, cpu',
    () => Promise.all(columns.map((column) => solver.solve(column, options))),
    (results) => worstError((j) => results[j].x),
  );
  const contenders = [together('cpu'), oneByOne, together('webgpu')].map((each) => ({ ...each, slow: true }));
  const standings = await race(`tooth, ${COLUMNS} right-hand sides, to error 1e-4`, contenders).finally(
    solver.close,
  );
  requireAccuracy(standings, 0, ERROR);
  speedTarget(standings, 'solveMany, cpu', oneByOne.name, 4);
});

const jasperBands = withPeerFolder('jasper bands', true, async (folder) => {
  const script = join(import.meta.dirname, 'peers/workloads.py');
  execFileSync('python3', [script, 'jasper_bands', folder, process.env.KACZMARZ_DATA ?? '']);
  const { A: flat, b, solution } = loadSystem(folder);
  // The files hold m·n, m·k and n·k numbers.
  const rows = Math.sqrt((flat.data.length * b.length) / solution.length);
  const A = { rows, cols: flat.data.length / rows, data: flat.data };
  const B = { rows, cols: b.length / rows, data: b };
  const peers = new Peers({ A, b, solution });
  const contenders = (['cpu', 'webgpu'] as const).map((backend) => ({
    ...timed(
      backend,
      () => solveMany(A, B, { backend, seed: 1 }),
      ({ x }) => relativeError(x.data, solution),
    ),
    slow: backend === 'webgpu',
  }));
  const title = `jasper, ${rows}×${A.cols} with ${B.cols} right-hand sides, to error 1e-8`;
  const standings = await race(title, [...contenders, peers.python('NumPy lstsq', 'lstsq')]).finally(() =>
    peers.close(),
  );
  requireAccuracy(standings, 0, 1e-8);
  speedTarget(standings, 'cpu', 'NumPy lstsq', 0.5);
});

export const measuredSuites: Record<string, (() => Promise<void>)[]> = {
  tooth: [
    toothRace('tooth, damping 10', {}, 'damped_lsqr', 'SciPy lsqr', 1),
    toothRace('tooth, damping 10, x ≥ 0', { lower: 0 }, 'lbfgsb', 'SciPy L-BFGS-B', 5),
  ],
  slices: [toothSlices],
  bands: [jasperBands],
};
