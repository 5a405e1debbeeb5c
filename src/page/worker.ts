// All reading and computing happens here, so the page stays responsive.
import { runTrials } from '../index.ts';
import type { Reply, Request, Update } from './messages.ts';
import { runRace } from './race/job.ts';
import { runScan } from './scan/job.ts';

const reply = (message: Reply): void => postMessage(message);
let current = new AbortController();

self.onmessage = ({ data }: MessageEvent<Request>): void => {
  current.abort();
  if (data === 'cancel') return;
  current = new AbortController();
  const [{ id, task }, { signal }] = [data, current];
  const send = (update: Update): void => reply({ id, update });
  const job = task.action === 'scan' ? runScan(task, signal, send) : runRace(task, signal, send);
  job.catch(({ message }: Error) => send({ type: 'failed', message }));
};

runTrials([[1]], [1], { backend: 'webgpu', trials: 1, iterations: 1 }).then(
  ({ backend }) => reply({ gpu: backend }),
  () => reply({ gpu: null }),
);
