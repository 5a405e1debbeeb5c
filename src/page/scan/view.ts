import type { Status } from '../../index.ts';
import { STATUS_MEANINGS } from '../../io/results/status.ts';
import { vectorTable, writeTable } from '../../io/write.ts';
import type { ScanResult } from '../../scan/index.ts';
import { element, offerFiles, Panel, setFile, setText, startOnChange } from '../dom.ts';
import type { Runner, View } from '../messages.ts';
import type { ScanTask, ScanUpdate } from './job.ts';
import { drawPicture, Screen } from './screen.ts';

const PHANTOM_ANGLES = 180;
/** A new sinogram is used whole, whatever its size. */
const ALL_ANGLES = 100_000;

const form = element<HTMLFormElement>('scan-controls');
const field = (name: string): HTMLInputElement => form.elements.namedItem(name) as HTMLInputElement;
const panel = new Panel({
  status: 'scan-status',
  error: 'scan-error',
  notes: 'scan-notes',
  start: 'reconstruct',
  stop: 'stop',
});
const screen = new Screen();
/** On the sinogram of the run that is shown. */
let notes: string[] = [];

/** The slider holds its logarithm. */
const damping = (): number => Number((10 ** field('damping').valueAsNumber).toPrecision(2));
const isOwn = (): boolean => field('source').value === 'file';

function showFields(): void {
  for (const id of ['scan-file', 'axis-shift', 'scan-arc', 'open-beam']) element(id).hidden = !isOwn();
  for (const id of ['scan-noise', 'scan-size']) element(id).hidden = isOwn();
  if (!isOwn()) field('angles').max = `${PHANTOM_ANGLES}`;
  setText('damping-value', `${damping()}`);
  field('damping').ariaValueText = `${damping()}`;
  setText('angles-value', field('angles').valueAsNumber < ALL_ANGLES ? field('angles').value : 'all');
}

function useAllAngles(): void {
  Object.assign(field('angles'), { max: `${ALL_ANGLES}`, value: `${ALL_ANGLES}` });
}

function readTask(): ScanTask {
  const [noise, arc, openBeam, size, angles] = ['noise', 'arc', 'openBeam', 'size', 'angles'].map((name) =>
    Number(field(name).value),
  );
  return {
    action: 'scan',
    sinogram: isOwn() ? field('sinogram').files?.[0] : undefined,
    noise,
    axisShift: field('axisShift').value === '' ? undefined : field('axisShift').valueAsNumber,
    arc,
    openBeam,
    size,
    angles,
    damping: field('autoDamping').checked ? undefined : damping(),
    isNonNegative: field('nonNegative').checked,
    backend: field('backend').value as ScanTask['backend'],
  };
}

/** Clears the figures and the downloads of the last run. */
function begin(isBusy: boolean, status: string, error = ''): void {
  screen.reset();
  panel.show(isBusy, status, error);
  panel.showNotes([]);
  for (const name of ['backend', 'passes', 'time', 'estimate']) setText(`scan-${name}`, '–');
  for (const id of ['save-image', 'save-scan-x']) offerFiles(id);
  element('pictures').hidden = !isBusy;
}

function showResult({
  x,
  status,
  converged,
  errorEstimate,
  backend,
  damping: chosen,
  warnings,
}: ScanResult): void {
  if (field('autoDamping').checked) {
    field('damping').value = `${Math.log10(chosen)}`;
    setText('damping-value', `${chosen}`);
  }
  panel.showNotes([...notes, ...warnings]);
  setText('scan-backend', backend.name === 'webgpu' ? 'WebGPU' : 'CPU');
  setText('scan-estimate', errorEstimate?.toExponential(1) ?? 'not known');
  const where = `${backend.adapter}${backend.name === 'webgpu' && backend.software ? ', a software driver and not a GPU' : ''}`;
  const ending =
    status === 'aborted'
      ? 'Stopped. The picture is the best so far.'
      : `It is ${STATUS_MEANINGS[status as Status]}.`;
  panel.show(false, converged ? `Done, on ${where}.` : ending);
  offerFiles('save-scan-x', () => ({ 'x.npy': writeTable(vectorTable(x, Math.sqrt(x.length)), 'npy') }));
  offerFiles('save-image', async () => ({
    'image.png': [
      await new Promise<Blob>((resolve) =>
        element<HTMLCanvasElement>('image').toBlob((blob) => resolve(blob as Blob)),
      ),
    ],
  }));
}

function apply(update: ScanUpdate): void {
  if (update.type === 'frame') screen.add(update.frame);
  else if (update.type === 'reconstructed') screen.add(update.frame, () => showResult(update.result));
  else {
    drawPicture('sinogram', update.sinogram);
    ({ notes } = update);
    panel.showNotes(notes);
    if (update.mostAngles) field('angles').max = `${update.mostAngles}`;
    showFields();
  }
}

export function scanView(runner: Runner): View {
  const callOff = startOnChange(form, showFields, start);

  function start(): void {
    callOff();
    showFields();
    if (runner.gpu === undefined || !form.reportValidity()) return;
    element<HTMLOptionElement>('scan-webgpu').disabled = !runner.gpu;
    const task = readTask();
    const isReady = !isOwn() || task.sinogram !== undefined;
    begin(isReady, isReady ? 'Reconstructing…' : 'Choose or drop a sinogram.');
    if (isReady) runner.run(task, apply);
    else runner.forget();
  }

  field('damping').oninput = (): void => {
    field('autoDamping').checked = false;
  };
  field('sinogram').onchange = useAllAngles;
  element('stop').onclick = (): void => {
    callOff();
    screen.hurry();
    runner.cancel();
  };
  return {
    start,
    take([file]): void {
      setFile(field('sinogram'), file);
      field('source').value = 'file';
      useAllAngles();
    },
    fail: (message) => begin(false, '', message),
  };
}
