// The least-squares workloads, each against the NumPy or SciPy call that a user would otherwise make.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type RealSolveOptions, solve } from 'kaczmarz-gpu';
import { race, requireAccuracy, speedTarget, target } from './harness.ts';
import { Peers } from './peers.ts';
import { inFreshNode, PEAK_BYTES } from './processes.ts';
import { tunedSolve } from './solve.ts';
import { loadSystem, type System, saveSystem, uniform } from './systems.ts';

const PEERS = {
  lstsq: 'NumPy lstsq',
  lsqr: 'SciPy lsqr',
  nnls: 'SciPy nnls',
  scaled_lsqr: 'SciPy lsqr, unit columns',
};

interface Workload {
  readonly peer: keyof typeof PEERS;
  readonly speed: number;
  /** The error to reach, where the condition number rules out 1e-8. */
  readonly error?: number;
  readonly options?: RealSolveOptions;
  readonly needsData?: boolean;
  readonly checksMemory?: boolean;
  /** For one that peers/workloads.py does not make. */
  make?(): System;
}

const coherent = (noise: number) => (): System =>
  uniform({ rows: 20_000, cols: 500, c: 0.9, noise, seed: 1 });

const WORKLOADS: Record<string, Workload> = {
  housing: { peer: 'lstsq', speed: 1.5, error: 1e-5, needsData: true, checksMemory: true },
  graded: { peer: 'lstsq', speed: 1.5, error: 1e-5, checksMemory: true },
  jasper: { peer: 'lstsq', speed: 1.5, needsData: true },
  square: { peer: 'lstsq', speed: 0.5 },
  tridiagonal: { peer: 'lstsq', speed: 0.5, error: 1e-5 },
  coherent: { peer: 'lsqr', speed: 1.5, make: coherent(0) },
  noisy: { peer: 'lsqr', speed: 0.6, make: coherent(1e-3) },
  well1033: { peer: 'lsqr', speed: 1, needsData: true },
  fixed_effects: { peer: 'scaled_lsqr', speed: 0.1 },
  noisy_sparse: { peer: 'lsqr', speed: 0.7 },
  bumps: { peer: 'nnls', speed: 0.2, options: { lower: 0 } },
};

/** What a first solve costs in a fresh process that holds the system already. */
function firstSolve(folder: string, options: RealSolveOptions): { milliseconds: number; grownBytes: number } {
  const script = `import { solve } from 'kaczmarz-gpu';
    import { loadSystem } from '${new URL('systems.ts', import.meta.url)}';
    const { A, b } = loadSystem(${JSON.stringify(folder)});
    const [before, start] = [process.memoryUsage.rss(), performance.now()];
    await solve(A, b, ${JSON.stringify({ ...options, seed: 1 })});
    const milliseconds = performance.now() - start;
    console.log(JSON.stringify({ milliseconds, grownBytes: ${PEAK_BYTES} - before }));`;
  return JSON.parse(inFreshNode(script, ['--import', 'tsx']));
}

async function raceWorkload(name: string, workload: Workload, folder: string): Promise<void> {
  const { peer, speed, error = 1e-8, make, options = {} } = workload;
  if (make) saveSystem(folder, make());
  const script = join(import.meta.dirname, 'peers/workloads.py');
  execFileSync('python3', [script, make ? 'given' : name, folder, process.env.KACZMARZ_DATA ?? '']);
  const system = loadSystem(folder);
  const { A, b } = system;
  const peers = new Peers(system);
  const contenders = [
    await tunedSolve('solve', system, options, error),
    await tunedSolve('solve, one thread', system, { ...options, threads: 1 }, error),
    peers.python(PEERS[peer], peer, error),
  ];
  const title = `${name}, ${A.rows}×${A.cols}, to error ${error.toExponential()}`;
  const standings = await race(title, contenders).finally(() => peers.close());
  requireAccuracy(standings, 0, error);
  speedTarget(standings, 'solve', PEERS[peer], speed);

  const { stages } = await solve(A, b, { ...options, seed: 1 });
  const { milliseconds, grownBytes } = firstSolve(folder, options);
  const route = stages.map(({ method, preconditioner }) => preconditioner ?? method).join(', then ');
  console.log(`  stages: ${route}. The first solve of a process takes ${milliseconds.toFixed(0)} ms.`);
  if (workload.checksMemory)
    target('memory added, over that of A', grownBytes / A.data.byteLength, { atMost: 2.5 });
}

/** A suite that needs SciPy, and a folder to share arrays with it. */
export function withPeerFolder(
  name: string,
  needsData: boolean,
  run: (folder: string) => Promise<void>,
): () => Promise<void> {
  return async () => {
    if (spawnSync('python3', ['-c', 'import scipy']).status !== 0)
      return console.log(`\n${name}: missing: SciPy`);
    if (needsData && !process.env.KACZMARZ_DATA) return console.log(`\n${name}: missing: set KACZMARZ_DATA`);
    const folder = mkdtempSync(join(tmpdir(), 'kaczmarz-bench-'));
    await run(folder).finally(() => rmSync(folder, { recursive: true }));
  };
}

/** A suite for each workload. */
export const workloadSuites: Record<string, (() => Promise<void>)[]> = Object.fromEntries(
  Object.entries(WORKLOADS).map(([name, workload]) => [
    name,
    [withPeerFolder(name, workload.needsData ?? false, (folder) => raceWorkload(name, workload, folder))],
  ]),
);
