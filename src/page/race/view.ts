import type { BackendInfo } from '../../index.ts';
import { element, setText, startOnChange } from '../dom.ts';
import type { Runner, View } from '../messages.ts';
import { field, form, readTask, showRelevantFields, takeDroppedFiles } from './form.ts';
import type { RaceTask, RaceUpdate } from './job.ts';
import { Results, showNothing } from './results.ts';

function describeBackend(gpu: BackendInfo | null): string {
  if (!gpu) return 'WebGPU is not available here, so this runs on the CPU back end.';
  if (field('backend').value === 'cpu') return 'Running on the CPU back end (WebAssembly SIMD).';
  return `Running on WebGPU: ${gpu.adapter}${gpu.software ? ', a software driver and not a GPU' : ''}.`;
}

export function raceView(runner: Runner): View {
  const callOff = startOnChange(form, showRelevantFields, () => start('race'));

  function start(action: RaceTask['action']): void {
    callOff();
    showRelevantFields();
    if (runner.gpu === undefined || !form.reportValidity()) return;
    if (!runner.gpu) Object.assign(field('backend'), { value: 'cpu', disabled: true });
    setText('adapter', describeBackend(runner.gpu));
    const task = readTask(action);
    if (task && (action === 'solve' || task.methods.length > 0)) {
      const results = new Results(task);
      runner.run<RaceUpdate>(task, (update) => results.apply(update));
      return;
    }
    runner.forget();
    showNothing(task ? 'Choose a method to race.' : 'Choose or drop a file with A, and one with b.');
  }

  element('solve').onclick = (): void => start('solve');
  element('cancel').onclick = (): void => {
    callOff();
    runner.cancel();
  };
  return { start: () => start('race'), take: takeDroppedFiles, fail: (message) => showNothing('', message) };
}
