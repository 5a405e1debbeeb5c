// The longest submission and the longest hold on the event loop, on jobs that are hard to cut up.
import { analyze, problems, runTrials, solve, type TrialOptions } from 'kaczmarz-gpu';
import { target } from './harness.ts';
import { type System, sparseSystem, uniform } from './systems.ts';
import { driver, withWraps } from './wraps.ts';

const LIMIT_MS = 250;
/** Each job is aborted after this long. */
const RUN_MS = 3000;

async function longest(job: () => Promise<unknown>): Promise<{ submission: number; stall: number }> {
  const worst = { submission: 0, stall: 0 };
  let [lastTick, lastDone] = [performance.now(), 0];
  const tick = (): void => {
    worst.stall = Math.max(worst.stall, performance.now() - lastTick);
    lastTick = performance.now();
  };
  const ticker = setInterval(tick, 1);
  const submit = (call: () => unknown, queue: unknown): void => {
    call();
    const submittedAt = performance.now();
    void (queue as GPUQueue).onSubmittedWorkDone().then(() => {
      worst.submission = Math.max(worst.submission, performance.now() - Math.max(submittedAt, lastDone));
      lastDone = performance.now();
    });
  };
  await withWraps([[driver('GPUQueue'), 'submit', submit]], job).finally(() => clearInterval(ticker));
  tick();
  return worst;
}

function trialJobs(): [string, System, TrialOptions][] {
  const paper = uniform({ rows: 300, cols: 100 });
  const [tall, wide] = [uniform({ rows: 400_000, cols: 8 }), uniform({ rows: 40, cols: 100_000 })];
  const { solution } = paper;
  return [
    ['a last batch of one', paper, { solution, trials: 2049, batchSize: 2048, iterations: 5000 }],
    ['one long trial', paper, { solution, trials: 1, iterations: 1e9 }],
    ['100,000 short trials', paper, { solution, trials: 1e5, iterations: 50, recordEvery: 5 }],
    ['a record at every step', paper, { trials: 4096, iterations: 500, recordEvery: 1 }],
    ['blocks of 8', paper, { solution, method: 'block', blockSize: 8, trials: 512, iterations: 1e6 }],
    ['residuals of 400,000 rows', tall, { trials: 256, iterations: 1e6, recordEvery: 1e4 }],
    ['400,000 rows drawn by norm', tall, { solution: tall.solution, sampling: 'norm', iterations: 1e8 }],
    ['100,000 columns', wide, { solution: wide.solution, trials: 64, iterations: 1e6 }],
    ['sparse residuals', sparseSystem(3e5, 1e4, 5), { trials: 3, iterations: 1e8, recordEvery: 1e5 }],
  ];
}

export async function stalls(): Promise<void> {
  const jobs: [string, (milliseconds: number) => Promise<unknown>][] = [];
  for (const [name, { A, b }, options] of trialJobs()) {
    for (const where of [{ backend: 'webgpu' }, { backend: 'cpu', threads: 1 }] as const)
      jobs.push([
        `${name}, ${where.backend}`,
        (ms) => runTrials(A, b, { ...options, ...where, signal: AbortSignal.timeout(ms) }),
      ]);
  }
  const [scan, square] = [problems.tomography({ size: 128 }), uniform({ rows: 800, cols: 600 })];
  jobs.push(
    ['a damped scan, webgpu', (ms) => solve(scan.A, scan.b, { backend: 'webgpu', damping: 10, maxTime: ms })],
    ['analyze, 800×600', async (ms) => ms === RUN_MS && analyze(square.A)],
  );

  console.log('\nThe longest submission and stall of the event loop, in ms');
  const all = { submission: 0, stall: 0 };
  for (const [name, job] of jobs) {
    // A software driver compiles a shader within its first submission.
    await job(RUN_MS / 10);
    const { submission, stall } = await longest(() => job(RUN_MS));
    console.log(`  ${name.padEnd(36)} ${submission.toFixed(0).padStart(6)} ${stall.toFixed(0).padStart(6)}`);
    [all.submission, all.stall] = [Math.max(all.submission, submission), Math.max(all.stall, stall)];
  }
  target('longest submission', all.submission, { atMost: LIMIT_MS });
  target('longest stall', all.stall, { atMost: LIMIT_MS });
}
