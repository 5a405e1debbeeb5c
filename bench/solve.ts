import { problems, type SolveOptions, solve } from 'kaczmarz-gpu';
import { type Contender, race, requireAccuracy, speedTarget, target, timed } from './harness.ts';
import { Peers } from './peers.ts';
import { relativeError, type System, uniform } from './systems.ts';

/** With the loosest tolerance that reaches the wanted error, as SciPy's LSQR gets too. */
export async function tunedSolve(
  name: string,
  { A, b, solution }: System,
  options: Omit<SolveOptions, 'x0' | 'onProgress'>,
  wantedError = 1e-8,
): Promise<Contender> {
  const withTolerance = (tolerance: number): Contender =>
    timed(
      name,
      () => solve(A, b, { seed: 1, tolerance, ...options }),
      ({ x }) => relativeError(x, solution),
    );
  // With damping the tolerance is on a bound of the error, which errs high.
  let tolerance = options.damping ? 2 * wantedError : 1e-8;
  while (tolerance > 1e-15 && (await withTolerance(tolerance).run()).error > wantedError)
    tolerance /= options.damping ? Math.SQRT2 : Math.sqrt(10);
  return withTolerance(tolerance);
}

export async function tallSolve(): Promise<void> {
  const system = uniform({ rows: 20_000, cols: 500, c: 0.9, seed: 1 });
  const peers = new Peers(system);
  const contenders = [
    await tunedSolve('cpu', system, { backend: 'cpu' }),
    await tunedSolve('webgpu', system, { backend: 'webgpu' }),
    peers.python('NumPy lstsq', 'lstsq'),
  ];
  const standings = await race('Solve 20000×500, c = 0.9, to error 1e-8', contenders).finally(() =>
    peers.close(),
  );
  requireAccuracy(standings, 0, 1e-8);
  speedTarget(standings, 'cpu', 'NumPy lstsq', 8);
}

/** One call is too short to time, so a sample is a thousand. Their time in seconds is that of one in milliseconds. */
export async function tinySolve(): Promise<void> {
  const { A, b, solution } = problems.gaussian({ rows: 8, cols: 3 });
  const thousand = async (): Promise<Float64Array> => {
    for (let call = 1; call < 1000; call++) await solve(A, b);
    return (await solve(A, b)).x;
  };
  const standings = await race('1000 solves of 8×3', [
    timed('solve', thousand, (x) => relativeError(x, solution)),
  ]);
  requireAccuracy(standings, 0, 1e-13);
  for (const { median } of standings.values()) target('milliseconds for one', median / 1000, { atMost: 0.2 });
}

export async function solveScaling(): Promise<void> {
  const [base, taller] = [10_000, 100_000].map((rows) => uniform({ rows, cols: 200, c: 0.9, seed: 1 }));
  for (const backend of ['cpu', 'webgpu'] as const) {
    const contenders = [
      await tunedSolve('10,000 rows', base, { backend }),
      await tunedSolve('100,000 rows', taller, { backend }),
    ];
    const [small, large] = (await race(`Solve m×200 on ${backend}`, contenders)).values();
    target('time for 10× the rows', large.median / small.median, { atMost: 12 });
  }
}
