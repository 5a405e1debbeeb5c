// All reading and computing happens here, so the page stays responsive.
import { runTrials } from '../index.ts';
import { runBench } from './bench/job.ts';
import type { Job } from './jobs.ts';
import type { Reply, Request, Update, ViewName } from './messages.ts';
import { runRace } from './race/job.ts';
import { runScan } from './scan/job.ts';

const JOBS: Record<ViewName, Job<never, object>> = { race: runRace, scan: runScan, bench: runBench };
const latest = new Map<ViewName, { controller: AbortController; ending: Promise<void> }>();
const reply = (message: Reply): void => postMessage(message);

self.onmessage = ({ data: { view, id, task } }: MessageEvent<Request>): void => {
  // A benchmark must have the machine to itself.
  const stopped = [...latest].filter(
    ([other]) => other === view || (task && [view, other].includes('bench')),
  );
  for (const [, { controller }] of stopped) controller.abort();
  if (!task) return;
  const [controller, send] = [new AbortController(), (update: Update): void => reply({ view, id, update })];
  const ending = Promise.all(view === 'bench' ? stopped.map(([, job]) => job.ending) : [])
    .then(() => JOBS[view](task as never, controller.signal, (found) => send({ found })))
    .then(
      () => send({ isDone: true }),
      ({ message }: Error) => send({ failure: message }),
    );
  latest.set(view, { controller, ending });
};

runTrials([[1]], [1], { backend: 'webgpu', trials: 1, iterations: 1 }).then(
  ({ backend }) => reply({ gpu: backend }),
  () => reply({ gpu: null }),
);
