// The worker's side of the race: it loads a system, forecasts, and runs the methods or a solve.
import {
  type Analysis,
  analyze,
  type Matrix,
  type Method,
  problems,
  runTrials,
  type SolveResult,
  solve,
  type Vector,
} from '../../index.ts';
import { type ReadOptions, readSystem } from '../../io/index.ts';
import type { History } from '../../plot/curves.ts';
import { bytesOf, reportTimer, type Send, type Step, stepOf } from '../jobs.ts';

/** The work of an analysis goes as rows·cols², and this much takes about a second. */
const MAX_ANALYSIS_WORK = 1e9;
/** With the default samples. */
const ROWS_PER_STEP: Record<Method, number> = {
  '2srk': 2,
  rk: 1,
  cyclic: 1,
  hybrid: 2,
  block: 4,
  'greedy-2srk': 8,
  skm: 8,
  'quantile-2srk': 2,
  'quantile-rk': 33,
};
/** Rounding to float32 acts as noise of about this share of b. */
const ROUNDING = 1e-7;

export type Choice =
  | { problem: keyof typeof problems; c: number; noise: number }
  | { problem: 'files'; matrixFile: File; rhsFile?: File; options: ReadOptions };

interface Settings {
  choice: Choice;
  /** The share of b that is corrupt: made so in a problem of ours, and declared of a user's files. */
  corrupt: number;
  backend: 'webgpu' | 'cpu';
}

export interface Race extends Settings {
  action: 'race';
  methods: Method[];
  trials: number;
  /** Of 2SRK. The other methods read as many rows. */
  iterations: number;
}

export type RaceTask = Race | (Settings & { action: 'solve' });

export interface SystemFacts {
  title: string;
  rows: number;
  cols: number;
  hasSolution: boolean;
  notes: string[];
}

export interface Outlook extends Analysis {
  /**
   * The relative error under which noise or rounding takes over from the forecast. It is unknown for a user's files,
   * and infinite with corrupt rows.
   */
  floor?: number;
}

/** One method's errors, as shares of the first. */
export interface Lane extends History {
  method: Method;
  /** Once it has run to its end. */
  milliseconds?: number;
}

export interface RaceFound {
  system: SystemFacts;
  /** Null if the matrix is too large to analyse at once. */
  outlook: Outlook | null;
  fraction: number;
  lanes: Lane[];
  steps: Step[];
  result: SolveResult;
}

interface System {
  A: Matrix & { rows: number; cols: number };
  b: Vector;
  solution?: Vector;
}

async function load({ choice, corrupt }: Settings, onNote: (note: string) => void): Promise<System> {
  if (choice.problem === 'files') {
    const { matrixFile, rhsFile, options } = choice;
    return readSystem(await bytesOf(matrixFile), rhsFile && (await bytesOf(rhsFile)), { ...options, onNote });
  }
  const { problem, c, noise } = choice;
  if (problem === 'tomography') return problems.tomography({ size: 16, angles: 45, noise, corrupt });
  return problem === 'uniform' || problem === 'mixed'
    ? problems[problem]({ c, noise, corrupt })
    : problems[problem]({ noise, corrupt });
}

function lengthOf(vector: Vector): number {
  return 're' in vector
    ? Math.hypot(lengthOf(vector.re), lengthOf(vector.im))
    : Math.hypot(...Array.from(vector));
}

async function lookAhead({ A, b, solution }: System, { choice, corrupt }: Settings): Promise<Outlook | null> {
  if (Math.max(A.rows, A.cols) * Math.max(A.cols, 30) ** 2 > MAX_ANALYSIS_WORK) return null;
  const options = { maxPairs: 260_000 };
  if (corrupt > 0) return { ...(await analyze(A, options)), floor: Infinity };
  if (!solution || choice.problem === 'files') return analyze(A, options);
  // Trials start from zero, so the first error is the solution, but for its sign.
  const noise = choice.noise + (ROUNDING * lengthOf(b)) / Math.sqrt(A.rows);
  const analysis = await analyze(A, { ...options, error: solution, noise });
  return { ...analysis, floor: Number(analysis.noiseFloor?.sharp) / lengthOf(solution) };
}

function laneOf(method: Method, { steps, rowsPerIteration, ...errors }: History): Lane {
  const relative = (values: Float64Array): Float64Array =>
    values.map((value) => value / (errors.mean[0] || 1));
  const [mean, min, max] = [errors.mean, errors.min, errors.max].map(relative);
  return { method, steps, rowsPerIteration, mean, min, max };
}

/** The methods take turns, so that each one's time is its own. */
async function race(
  { A, b, solution }: System,
  task: Race,
  signal: AbortSignal,
  send: Send<RaceFound>,
): Promise<void> {
  const { methods, backend, trials, corrupt } = task;
  const [lanes, isDue] = [[] as Lane[], reportTimer()];
  const show = (share: number, ...running: Lane[]): void =>
    send({ fraction: (lanes.length + share) / methods.length, lanes: [...lanes, ...running] });
  for (const method of methods) {
    const [rowsPerIteration, startedAt] = [Math.min(ROWS_PER_STEP[method], A.rows), performance.now()];
    const result = await runTrials(A, b, {
      ...{ method, backend, trials, solution, signal },
      outliers: corrupt > 0 && method.startsWith('quantile') ? corrupt : undefined,
      iterations: Math.ceil((2 * task.iterations) / rowsPerIteration),
      onProgress: ({ fraction, statistics }) =>
        isDue() && show(fraction, laneOf(method, { ...statistics(), rowsPerIteration })),
    });
    if (result.status !== 'complete') return send({ lanes: [...lanes, laneOf(method, result)] });
    lanes.push({ ...laneOf(method, result), milliseconds: performance.now() - startedAt });
    show(0);
  }
}

export async function runRace(task: RaceTask, signal: AbortSignal, send: Send<RaceFound>): Promise<void> {
  const { choice, backend, corrupt } = task;
  const notes: string[] = [];
  const system = await load(task, (note) => notes.push(note));
  const { A, b, solution } = system;
  const name =
    choice.problem === 'files'
      ? [choice.matrixFile, choice.rhsFile].flatMap((file) => file?.name ?? []).join(' and ')
      : `The ${choice.problem} problem`;
  const { rows, cols } = A;
  send({
    system: { title: `${name}, ${rows}×${cols}`, rows, cols, hasSolution: solution !== undefined, notes },
  });
  send({ outlook: await lookAhead(system, task) });

  if (task.action === 'race') return race(system, task, signal, send);
  const [steps, isDue] = [[] as Step[], reportTimer()];
  const result = await solve(A, b, {
    ...{ backend, signal },
    outliers: corrupt || undefined,
    onProgress(progress): void {
      if (!isDue()) return;
      steps.push(stepOf(progress, progress.residualNorm));
      send({ fraction: progress.fraction, steps });
    },
  });
  send({ result, ...(result.converged && { fraction: 1 }) });
}
