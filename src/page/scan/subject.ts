// The view that rebuilds an image from a sinogram.
import { element, prefersStillness, setText } from '../dom.ts';
import { Complaint, Form } from '../form.ts';
import { gpu } from '../link.ts';
import type { Subject, Words } from '../view.ts';
import type { ScanFound, ScanTask } from './job.ts';
import { showRun } from './results.ts';

const PHANTOM_ANGLES = 180;
/** A new sinogram is used whole, whatever its size. */
const ALL_ANGLES = 100_000;

const form = new Form('scan-controls');
const [angles, damping, autoDamping] = ['angles', 'damping', 'autoDamping'].map((name) => form.field(name));

const number = (name: string): number => form.number(name) as number;
const isOwn = (): boolean => form.field('source').value === 'file';
/** The slider holds its logarithm. */
const chosenDamping = (): number => Number((10 ** damping.valueAsNumber).toPrecision(2));

function useAllAngles(): void {
  Object.assign(angles, { max: `${ALL_ANGLES}`, value: `${ALL_ANGLES}` });
}

function showDamping(value: number): void {
  setText('damping-value', `${value}`);
  damping.ariaValueText = `${value}`;
}

function showFields(): void {
  for (const id of ['scan-file', 'axis-shift', 'scan-arc', 'open-beam']) element(id).hidden = !isOwn();
  for (const id of ['scan-noise', 'scan-size']) element(id).hidden = isOwn();
  if (!isOwn()) angles.max = `${PHANTOM_ANGLES}`;
  if (!autoDamping.checked) showDamping(chosenDamping());
  setText('angles-value', angles.valueAsNumber < ALL_ANGLES ? angles.value : 'all');
}

function readSource(): ScanTask['source'] | undefined {
  if (!isOwn()) return { size: number('size'), noise: number('noise') };
  const sinogram = form.file('sinogram');
  return (
    sinogram && {
      sinogram,
      arc: form.number('arc'),
      axisShift: form.number('axisShift'),
      openBeam: form.number('openBeam'),
    }
  );
}

damping.oninput = (): void => {
  autoDamping.checked = false;
};
form.field('sinogram').onchange = useAllAngles;
form.field('source').onchange = (): void => {
  if (isOwn()) useAllAngles();
};
void gpu.then((found) => Object.assign(element('scan-webgpu'), { disabled: !found }));

export const scan: Subject<ScanTask, ScanFound> = {
  name: 'scan',
  form,
  ids: { status: 'scan-status', error: 'scan-error', notes: 'scan-notes', stop: 'stop' },
  starters: { reconstruct: () => {} },
  showFields,

  readTask(): ScanTask | string {
    const source = readSource();
    if (!source) return 'Choose or drop a sinogram.';
    return {
      source,
      // The task must not change when the slider learns how many angles a file has.
      angles: isOwn() && angles.value === angles.max ? ALL_ANGLES : number('angles'),
      damping: autoDamping.checked ? undefined : chosenDamping(),
      isNonNegative: form.field('nonNegative').checked,
      backend: form.text('backend') as ScanTask['backend'],
      isAnimated: !prefersStillness(),
    };
  },

  take(files): void {
    if (files.length > 1) throw new Complaint(`${files.length} files were dropped. Drop one sinogram.`);
    form.setFile('sinogram', files[0]);
    form.field('source').value = 'file';
    useAllAngles();
  },

  adviceOn(failure, { source }): string | undefined {
    if (failure.includes(' --')) return 'This view needs the sinogram alone, as in an .npy or TIFF file.';
    return 'openBeam' in source && source.openBeam
      ? 'If it holds no raw counts, empty “Open-beam columns”.'
      : undefined;
  },

  /** The sliders show what the job found out, unless the form has moved on to another file. */
  show(run): Words | undefined {
    const { mostAngles, result } = run?.found ?? {};
    const source = run?.task.source;
    if (mostAngles && source && 'sinogram' in source && source.sinogram === form.file('sinogram'))
      angles.max = `${mostAngles}`;
    if (result && autoDamping.checked) {
      damping.value = `${Math.log10(result.damping)}`;
      showDamping(result.damping);
    }
    showFields();
    return showRun(run);
  },
};
