// All reading and computing happens here, so the page stays responsive.
import { analyze, type Matrix, problems, runTrials, solve, type TrialResult, type Vector } from '../index.ts';
import { type NamedBytes, readSystem } from '../io/index.ts';
import type { History } from '../plot/curves.ts';
import type { Choice, Reply, Request, Task, Update } from './messages.ts';

/** The work of an analysis goes as rows·cols², and this much takes about a second. */
const MAX_ANALYSIS_WORK = 1.2e8;
const REPORT_EVERY_MS = 50;

interface System {
  A: Matrix & { rows: number; cols: number };
  b: Vector;
  solution?: Vector;
}

type Send = (update: Update) => void;

async function load(choice: Choice, onNote: (note: string) => void): Promise<System> {
  if (choice.problem === 'files') {
    const read = async (file: File): Promise<NamedBytes> => ({
      name: file.name,
      bytes: new Uint8Array(await file.arrayBuffer()),
    });
    const { matrixFile, rhsFile, options } = choice;
    return readSystem(await read(matrixFile), rhsFile && (await read(rhsFile)), { ...options, onNote });
  }
  const { problem, c, noise } = choice;
  if (problem === 'tomography') return problems.tomography({ size: 16, angles: 45, noise });
  return problem === 'uniform' || problem === 'mixed'
    ? problems[problem]({ c, noise })
    : problems[problem]({ noise });
}

function throttled(report: () => void): () => void {
  let last = Number.NEGATIVE_INFINITY;
  return () => {
    if (performance.now() - last < REPORT_EVERY_MS) return;
    last = performance.now();
    report();
  };
}

/** Both methods run at once, for the same number of rows. */
function race(
  { A, b, solution }: System,
  { backend, trials, iterations }: Task,
  signal: AbortSignal,
  send: Send,
): Promise<TrialResult[]> {
  const lanes: { fraction: number; history(): History }[] = [];
  const report = throttled(() =>
    send({
      type: 'progress',
      fraction: (lanes[0].fraction + lanes[1].fraction) / 2,
      histories: lanes.map((lane) => lane.history()),
    }),
  );
  return Promise.all(
    (['2srk', 'rk'] as const).map((method, i) => {
      const rowsPerIteration = method === 'rk' ? 1 : 2;
      return runTrials(A, b, {
        method,
        backend,
        trials,
        solution,
        signal,
        iterations: (2 * iterations) / rowsPerIteration,
        onProgress({ fraction, statistics }): void {
          lanes[i] = { fraction, history: () => ({ ...statistics(), rowsPerIteration }) };
          if (lanes[0] && lanes[1]) report();
        },
      });
    }),
  );
}

async function perform(task: Task, signal: AbortSignal, send: Send): Promise<void> {
  const { choice, backend } = task;
  const notes: string[] = [];
  const system = await load(choice, (note) => notes.push(note));
  const { A, b, solution } = system;
  const title = `${choice.problem === 'files' ? choice.matrixFile.name : `The ${choice.problem} problem`}, ${A.rows}×${A.cols}`;
  send({
    type: 'loaded',
    system: { title, rows: A.rows, cols: A.cols, hasSolution: solution !== undefined, notes },
  });
  const isSmall = Math.max(A.rows, A.cols) * Math.max(A.cols, 30) ** 2 <= MAX_ANALYSIS_WORK;
  send({ type: 'analysed', analysis: isSmall ? await analyze(A, { maxPairs: 260_000 }) : undefined });

  if (task.action === 'race') return send({ type: 'raced', results: await race(system, task, signal, send) });
  let fraction = 0;
  const report = throttled(() => send({ type: 'progress', fraction }));
  const result = await solve(A, b, {
    backend,
    signal,
    onProgress(progress): void {
      ({ fraction } = progress);
      report();
    },
  });
  send({ type: 'solved', result });
}

const reply = (message: Reply): void => postMessage(message);
let current = new AbortController();

self.onmessage = ({ data }: MessageEvent<Request>): void => {
  current.abort();
  if (data === 'cancel') return;
  const controller = new AbortController();
  current = controller;
  const send: Send = (update) => reply({ id: data.id, update });
  perform(data.task, controller.signal, send).catch((error: Error) => {
    controller.abort();
    send({ type: 'failed', message: error.message });
  });
};

runTrials([[1]], [1], { backend: 'webgpu', trials: 1, iterations: 1 }).then(
  ({ backend }) => reply({ gpu: backend }),
  () => reply({ gpu: null }),
);
