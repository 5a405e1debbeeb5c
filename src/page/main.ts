import './page.css';
import type { BackendInfo } from '../index.ts';
import { element, setText } from './dom.ts';
import { field, form, readTask, showRelevantFields, takeDroppedFiles } from './form.ts';
import type { Reply, Request, Task } from './messages.ts';
import { Results, showNothing } from './results.ts';

/** The bundle of worker.ts, which the build fills in. */
declare const PAGE_WORKER: string;

/** A dragged slider starts a race only once it rests this long. */
const SETTLE_MS = 120;

const worker = new Worker(URL.createObjectURL(new Blob([PAGE_WORKER], { type: 'text/javascript' })));
const send = (request: Request): void => worker.postMessage(request);
/** Undefined until the worker has looked. */
let gpu: BackendInfo | null | undefined;
let current: { id: number; results?: Results } = { id: 0 };
let pending: number | undefined;

function describeBackend(): string {
  if (!gpu) return 'WebGPU is not available here, so this runs on the CPU back end.';
  if (field('backend').value === 'cpu') return 'Running on the CPU back end (WebAssembly SIMD).';
  return `Running on WebGPU: ${gpu.adapter}${gpu.software ? ', a software driver and not a GPU' : ''}.`;
}

function start(action: Task['action']): void {
  clearTimeout(pending);
  showRelevantFields();
  if (gpu === undefined || !form.reportValidity()) return;
  setText('adapter', describeBackend());
  const task = readTask(action);
  current = { id: current.id + 1, results: task && new Results(task) };
  send(task ? { id: current.id, task } : 'cancel');
  if (!task) showNothing('Choose or drop a file with A, and one with b.');
}

function raceSoon(): void {
  clearTimeout(pending);
  showRelevantFields();
  pending = window.setTimeout(() => start('race'), SETTLE_MS);
}

worker.onmessage = ({ data }: MessageEvent<Reply>): void => {
  if (!('gpu' in data)) {
    if (data.id === current.id) current.results?.apply(data.update);
    return;
  }
  ({ gpu } = data);
  if (!gpu) Object.assign(field('backend'), { value: 'cpu', disabled: true });
  start('race');
};
worker.onerror = ({ message }): void =>
  showNothing('', `The page's worker failed: ${message ?? 'it could not start'}. Reload the page.`);

form.onchange = raceSoon;
field('c').oninput = raceSoon;
form.onsubmit = (event): void => {
  event.preventDefault();
  start('race');
};
element('solve').onclick = (): void => start('solve');
element('cancel').onclick = (): void => {
  clearTimeout(pending);
  send('cancel');
};

for (const type of ['dragover', 'dragleave', 'drop'] as const) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle('dropping', type === 'dragover');
    const files = [...(event.dataTransfer?.files ?? [])];
    if (type !== 'drop' || files.length === 0) return;
    takeDroppedFiles(files);
    start('race');
  });
}
showRelevantFields();
