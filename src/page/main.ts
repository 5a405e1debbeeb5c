import './page.css';
import { element } from './dom.ts';
import type { Reply, Request, Runner, Update, View } from './messages.ts';
import { raceView } from './race/view.ts';
import { scanView } from './scan/view.ts';

/** The bundle of worker.ts, which the build fills in. */
declare const PAGE_WORKER: string;

const worker = new Worker(URL.createObjectURL(new Blob([PAGE_WORKER], { type: 'text/javascript' })));
const send = (request: Request): void => worker.postMessage(request);
let current: { id: number; listener?: (update: never) => void } = { id: 0 };

const runner: Runner = {
  run(task, listener): void {
    current = { id: current.id + 1, listener };
    send({ id: current.id, task });
  },
  cancel: () => send('cancel'),
  forget(): void {
    current = { id: current.id + 1 };
    send('cancel');
  },
};

/** By the names in their ids and addresses. */
const VIEWS: Record<string, View> = { race: raceView(runner), scan: scanView(runner) };
const NAMES = Object.keys(VIEWS);
let shown = NAMES[0];

function showView(name: string): void {
  shown = NAMES.includes(name) ? name : NAMES[0];
  for (const other of NAMES) {
    element(`${other}-view`).hidden = other !== shown;
    Object.assign(element(`${other}-tab`), {
      ariaSelected: `${other === shown}`,
      tabIndex: other === shown ? 0 : -1,
    });
  }
  runner.forget();
  VIEWS[shown].start();
}

function receive(update: Update): void {
  if (update.type === 'failed') VIEWS[shown].fail(update.message);
  else current.listener?.(update as never);
}

worker.onmessage = ({ data }: MessageEvent<Reply>): void => {
  if ('gpu' in data) {
    runner.gpu = data.gpu;
    VIEWS[shown].start();
  } else if (data.id === current.id) receive(data.update);
};
worker.onerror = ({ message }): void =>
  VIEWS[shown].fail(`The page's worker failed: ${message ?? 'it could not start'}. Reload the page.`);

for (const [i, name] of NAMES.entries()) {
  const tab = element(`${name}-tab`);
  tab.onclick = (): void => {
    location.hash = `/${name}`;
  };
  tab.onkeydown = ({ key }): void => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    const next = step && element(`${NAMES.at((i + step) % NAMES.length)}-tab`);
    if (next) next.focus();
    if (next) next.click();
  };
}
window.onhashchange = (): void => showView(location.hash.slice(2));

for (const type of ['dragover', 'dragleave', 'drop'] as const) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle('dropping', type === 'dragover');
    const files = [...(event.dataTransfer?.files ?? [])];
    if (type !== 'drop' || files.length === 0) return;
    VIEWS[shown].take(files);
    VIEWS[shown].start();
  });
}
showView(location.hash.slice(2));
