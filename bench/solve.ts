import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type SolveOptions, solve } from 'kaczmarz-gpu';
import { type NamedBytes, readSystem } from 'kaczmarz-gpu/io';
import { Matrix, solve as solveByQr } from 'ml-matrix';
import { type Contender, race, requireAccuracy, speedTarget, target, timed } from './harness.ts';
import { Peers } from './peers.ts';
import { relativeError, type Sparse, type System, uniform } from './systems.ts';

const WANTED_ERROR = 1e-8;

/** With the loosest tolerance that reaches the wanted error, as SciPy's LSQR gets too. */
async function ours(
  name: string,
  { A, b, solution }: System,
  options: Pick<SolveOptions, 'backend'>,
): Promise<Contender> {
  const withTolerance = (tolerance: number): Contender =>
    timed(
      name,
      () => solve(A, b, { seed: 1, tolerance, ...options }),
      ({ x }) => relativeError(x, solution),
    );
  let tolerance = 1e-8;
  while (tolerance > 1e-15 && (await withTolerance(tolerance).run()).error > WANTED_ERROR)
    tolerance /= Math.sqrt(10);
  return withTolerance(tolerance);
}

function mlMatrix(A: Matrix, { b, solution }: System): Contender {
  return timed(
    'ml-matrix solve',
    () => solveByQr(A, Matrix.columnVector(b)),
    (x) => relativeError(x.to1DArray(), solution),
  );
}

async function raceSolvers(title: string, system: System, qr: Contender): ReturnType<typeof race> {
  const peers = new Peers(system);
  const contenders = [
    await ours('auto', system, {}),
    await ours('webgpu', system, { backend: 'webgpu' }),
    peers.python('SciPy lsqr', 'lsqr', WANTED_ERROR),
    peers.python('NumPy lstsq', 'lstsq'),
    qr,
  ];
  const standings = await race(title, contenders).finally(() => peers.close());
  requireAccuracy(standings, 0, WANTED_ERROR);
  return standings;
}

export async function tallSolve(): Promise<void> {
  const system = uniform({ rows: 20_000, cols: 500, c: 0.9, seed: 1 });
  const qr = { ...mlMatrix(Matrix.from1DArray(20_000, 500, system.A.data), system), slow: true };
  const standings = await raceSolvers('Solve 20000×500, c = 0.9, to error 1e-8', system, qr);
  speedTarget(standings, 'auto', 'SciPy lsqr', 1.5);
  speedTarget(standings, 'auto', 'NumPy lstsq', 8);
}

export async function wellSolve(): Promise<void> {
  const folder = process.env.KACZMARZ_DATA;
  if (!folder)
    return console.log('\nSolve well1033: missing: set KACZMARZ_DATA to a folder with lsq/well1033.mtx');
  const file = (name: string): NamedBytes => ({ name, bytes: readFileSync(join(folder, 'lsq', name)) });
  const { A, b } = (await readSystem(file('well1033.mtx'), file('well1033_rhs1.mtx'))) as {
    A: Sparse;
    b: Float64Array;
  };
  const dense = Matrix.zeros(A.rows, A.cols);
  for (let i = 0; i < A.rows; i++) {
    for (let k = A.indptr[i]; k < A.indptr[i + 1]; k++) dense.set(i, A.indices[k], A.data[k]);
  }
  const system = { A, b, solution: Float64Array.from(solveByQr(dense, Matrix.columnVector(b)).to1DArray()) };
  const standings = await raceSolvers('Solve well1033 to error 1e-8', system, mlMatrix(dense, system));
  speedTarget(standings, 'auto', 'SciPy lsqr', 0.5);
}

export async function solveScaling(): Promise<void> {
  const [base, taller] = [10_000, 100_000].map((rows) => uniform({ rows, cols: 200, c: 0.9, seed: 1 }));
  for (const backend of ['cpu', 'webgpu'] as const) {
    const contenders = [
      await ours('10,000 rows', base, { backend }),
      await ours('100,000 rows', taller, { backend }),
    ];
    const [small, large] = (await race(`Solve m×200 on ${backend}`, contenders)).values();
    target('time for 10× the rows', large.median / small.median, { atMost: 12 });
  }
}
