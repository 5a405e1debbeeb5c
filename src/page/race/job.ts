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
  type TrialResult,
  type Vector,
} from '../../index.ts';
import { type ReadOptions, readSystem } from '../../io/index.ts';
import type { History } from '../../plot/curves.ts';
import { bytesOf, reportTimer } from '../jobs.ts';

/** The work of an analysis goes as rows·cols², and this much takes about a second. */
const MAX_ANALYSIS_WORK = 1e9;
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

export interface RaceTask {
  action: 'race' | 'solve';
  choice: Choice;
  methods: Method[];
  backend: 'webgpu' | 'cpu';
  trials: number;
  /** Of 2SRK. The other methods read as many rows. */
  iterations: number;
}

export interface SystemFacts {
  title: string;
  rows: number;
  cols: number;
  hasSolution: boolean;
  notes: string[];
}

export interface Outlook extends Analysis {
  /** The relative error under which noise or rounding takes over from the forecast. Unknown for a user's files. */
  floor?: number;
}

export type Lane = TrialResult & { milliseconds: number };

export type RaceUpdate =
  | { type: 'loaded'; system: SystemFacts }
  /** Without an outlook if the matrix is too large to analyse at once. */
  | { type: 'analysed'; outlook?: Outlook }
  | { type: 'progress'; fraction: number; histories?: History[] }
  | { type: 'raced'; lanes: Lane[] }
  | { type: 'solved'; result: SolveResult };

type Send = (update: RaceUpdate) => void;

interface System {
  A: Matrix & { rows: number; cols: number };
  b: Vector;
  solution?: Vector;
}

async function load(choice: Choice, onNote: (note: string) => void): Promise<System> {
  if (choice.problem === 'files') {
    const { matrixFile, rhsFile, options } = choice;
    return readSystem(await bytesOf(matrixFile), rhsFile && (await bytesOf(rhsFile)), { ...options, onNote });
  }
  const { problem, c, noise } = choice;
  if (problem === 'tomography') return problems.tomography({ size: 16, angles: 45, noise });
  return problem === 'uniform' || problem === 'mixed'
    ? problems[problem]({ c, noise })
    : problems[problem]({ noise });
}

function lengthOf(vector: Vector): number {
  return 're' in vector
    ? Math.hypot(lengthOf(vector.re), lengthOf(vector.im))
    : Math.hypot(...Array.from(vector));
}

async function lookAhead({ A, b, solution }: System, choice: Choice): Promise<Outlook | undefined> {
  if (Math.max(A.rows, A.cols) * Math.max(A.cols, 30) ** 2 > MAX_ANALYSIS_WORK) return undefined;
  const options = { maxPairs: 260_000 };
  if (!solution || choice.problem === 'files') return analyze(A, options);
  // Trials start from zero, so the first error is the solution, but for its sign.
  const noise = choice.noise + (ROUNDING * lengthOf(b)) / Math.sqrt(A.rows);
  const analysis = await analyze(A, { ...options, error: solution, noise });
  return { ...analysis, floor: Number(analysis.noiseFloor?.sharp) / lengthOf(solution) };
}

/** The methods take turns, so that each one's time is its own. */
async function race(
  { A, b, solution }: System,
  task: RaceTask,
  signal: AbortSignal,
  send: Send,
): Promise<Lane[]> {
  const { methods, backend, trials } = task;
  const [lanes, isDue]: [Lane[], () => boolean] = [[], reportTimer()];
  for (const method of methods) {
    if (signal.aborted && lanes.length > 0) break;
    const [rowsPerIteration, startedAt] = [ROWS_PER_STEP[method], performance.now()];
    const result = await runTrials(A, b, {
      method,
      backend,
      trials,
      solution,
      signal,
      iterations: Math.ceil((2 * task.iterations) / rowsPerIteration),
      onProgress({ fraction, statistics }): void {
        if (!isDue()) return;
        const finished = lanes.map(({ steps, mean, min, max, rowsPerIteration }) => ({
          steps,
          mean,
          min,
          max,
          rowsPerIteration,
        }));
        const histories = [...finished, { ...statistics(), rowsPerIteration }];
        send({ type: 'progress', fraction: (lanes.length + fraction) / methods.length, histories });
      },
    });
    lanes.push({ ...result, milliseconds: performance.now() - startedAt });
  }
  return lanes;
}

export async function runRace(task: RaceTask, signal: AbortSignal, send: Send): Promise<void> {
  const { choice, backend } = task;
  const notes: string[] = [];
  const system = await load(choice, (note) => notes.push(note));
  const { A, b, solution } = system;
  const title = `${choice.problem === 'files' ? choice.matrixFile.name : `The ${choice.problem} problem`}, ${A.rows}×${A.cols}`;
  send({
    type: 'loaded',
    system: { title, rows: A.rows, cols: A.cols, hasSolution: solution !== undefined, notes },
  });
  send({ type: 'analysed', outlook: await lookAhead(system, choice) });

  if (task.action === 'race') return send({ type: 'raced', lanes: await race(system, task, signal, send) });
  const isDue = reportTimer();
  const result = await solve(A, b, {
    backend,
    signal,
    onProgress: ({ fraction }) => isDue() && send({ type: 'progress', fraction }),
  });
  send({ type: 'solved', result });
}
