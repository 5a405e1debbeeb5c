// What a scan shows, and what it offers to save.
import type { Status } from '../../index.ts';
import { STATUS_MEANINGS } from '../../io/results/status.ts';
import { vectorTable, writeTable } from '../../io/write.ts';
import { greyRange } from '../../plot/greys.ts';
import type { ScanResult } from '../../scan/index.ts';
import { Chart, stepsDrawing } from '../chart.ts';
import { BACKEND_NAMES, duration, element, offerFiles, setText } from '../dom.ts';
import type { Run, Words } from '../view.ts';
import type { Picture, ScanFound, ScanTask } from './job.ts';

const chart = new Chart('scan-plot');
const drawn = new Map<string, Picture | undefined>();

function drawPicture(id: string, picture?: Picture): void {
  if (drawn.get(id) === picture) return;
  drawn.set(id, picture);
  const { width, values } = picture ?? { width: 1, values: new Float64Array(1) };
  const canvas = Object.assign(element<HTMLCanvasElement>(id), { width, height: values.length / width });
  const [least, most] = greyRange(values);
  const pixels = new Uint8ClampedArray(4 * values.length).map((_, k) =>
    k % 4 === 3 ? 255 : (255 * (values[k >> 2] - least)) / (most - least),
  );
  canvas.getContext('2d')?.putImageData(new ImageData(pixels, width), 0, 0);
}

function summaryOf({ status, converged, backend: { name, adapter, software } }: ScanResult): string {
  if (converged)
    return `Done, on ${adapter}${name === 'webgpu' && software ? ', a software driver and not a GPU' : ''}.`;
  if (status === 'aborted') return 'Stopped. The picture is the best so far.';
  return `It is ${STATUS_MEANINGS[status as Status]}.`;
}

const imageAsPng = (): Promise<Blob> =>
  new Promise((resolve) => element<HTMLCanvasElement>('image').toBlob((blob) => resolve(blob as Blob)));

export function showRun(run?: Run<ScanTask, ScanFound>): Words | undefined {
  const { sinogram, image, steps = [], milliseconds, notes = [], result: ending } = run?.found ?? {};
  const [result, step] = [run?.phase === 'done' ? ending : undefined, steps.at(-1)];
  element('pictures').hidden = !run;
  drawPicture('sinogram', sinogram);
  drawPicture('image', image);
  chart.show(step && stepsDrawing('How the image settles', 'Relative change in x', steps));
  setText(
    'scan-backend',
    BACKEND_NAMES[result?.backend.name ?? step?.backend ?? run?.task.backend ?? 'auto'],
  );
  setText('scan-passes', step?.passes.toFixed(step.passes < 100 ? 1 : 0) ?? '–');
  setText('scan-time', milliseconds === undefined ? '–' : duration(milliseconds));
  setText('scan-estimate', result ? (result.errorEstimate?.toExponential(1) ?? 'not known') : '–');
  offerFiles('save-image', result && (async () => ({ 'image.png': [await imageAsPng()] })));
  offerFiles(
    'save-scan-x',
    result && (() => ({ 'x.npy': writeTable(vectorTable(result.x, Math.sqrt(result.x.length)), 'npy') })),
  );
  const status = result ? summaryOf(result) : 'Reconstructing…';
  return run && { status, notes: [...notes, ...(result?.warnings ?? [])] };
}
