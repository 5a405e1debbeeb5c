// The page's end of the line to its worker.
import type { BackendInfo } from '../index.ts';
import type { Reply, Request, Update, ViewName } from './messages.ts';

/** The bundle of worker.ts, which the build fills in. */
declare const PAGE_WORKER: string;

const worker = new Worker(URL.createObjectURL(new Blob([PAGE_WORKER], { type: 'text/javascript' })));
/** Only a view's latest job is heard. */
const latest = new Map<ViewName, { id: number; listener(update: Update): void }>();
let [lastId, failure] = [0, ''];

/** The WebGPU adapter, once the worker has looked for it. */
export const gpu: Promise<BackendInfo | null> = new Promise((resolve) => {
  worker.onmessage = ({ data }: MessageEvent<Reply>): void => {
    if ('gpu' in data) resolve(data.gpu);
    else if (latest.get(data.view)?.id === data.id) latest.get(data.view)?.listener(data.update);
  };
  worker.onerror = ({ message }): void => {
    failure = `The page's worker failed: ${message ?? 'it could not start'}. Reload the page.`;
    for (const { listener } of latest.values()) listener({ failure });
    resolve(null);
  };
});

export function startJob(view: ViewName, task: object, listener: (update: Update) => void): void {
  latest.set(view, { id: ++lastId, listener });
  if (failure) listener({ failure });
  else worker.postMessage({ view, id: lastId, task } satisfies Request);
}

/** The job then sends what it has, and ends. */
export function cancelJob(view: ViewName): void {
  worker.postMessage({ view, id: 0 } satisfies Request);
}
