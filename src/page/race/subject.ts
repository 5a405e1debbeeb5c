// The view that races the methods on a system, or solves it.
import type { Method } from '../../index.ts';
import { NO_RHS } from '../../io/source.ts';
import { element, setText } from '../dom.ts';
import { Form } from '../form.ts';
import { gpu } from '../link.ts';
import type { Subject } from '../view.ts';
import { OwnFiles } from './files.ts';
import type { Choice, RaceFound, RaceTask } from './job.ts';
import { showRun } from './results.ts';

const form = new Form('controls');
const files = new OwnFiles(form);
/** What a change to the form runs again. Someone who brings files wants them solved. */
let action: RaceTask['action'] = 'race';

const problem = (): Choice['problem'] => form.field('problem').value as Choice['problem'];
const number = (name: string): number => form.number(name) as number;
const chooser = (chosen: RaceTask['action']) => (): void => {
  action = chosen;
};

form.field('problem').onchange = (): void => chooser(problem() === 'files' ? 'solve' : 'race')();
for (const name of ['matrixFile', 'rhsFile']) form.field(name).addEventListener('change', chooser('solve'));

void gpu.then((found) => {
  if (!found) Object.assign(form.field('backend'), { value: 'cpu', disabled: true });
  setText(
    'adapter',
    found
      ? `WebGPU here is ${found.adapter}${found.software ? ', a software driver and not a GPU' : ''}.`
      : 'WebGPU is not available here, so this runs on the CPU back end.',
  );
});

function readChoice(): Choice | undefined {
  const chosen = problem();
  return chosen === 'files' ? files.read() : { problem: chosen, c: number('c'), noise: number('noise') };
}

export const race: Subject<RaceTask, RaceFound> = {
  name: 'race',
  form,
  ids: { status: 'status', error: 'error', notes: 'notes', stop: 'cancel' },
  starters: { race: chooser('race'), solve: chooser('solve') },
  show: showRun,

  showFields(): void {
    element('coherence').hidden = problem() !== 'uniform' && problem() !== 'mixed';
    element('files').hidden = problem() !== 'files';
    element('noise').hidden = problem() === 'files';
    setText('c-value', form.field('c').value);
    for (const id of ['race', 'solve']) element(id).classList.toggle('primary', id === action);
  },

  readTask(): RaceTask | string {
    const choice = readChoice();
    if (!choice) return `Choose or drop a file with A${form.file('rhsFile') ? '' : ', and one with b'}.`;
    const settings = {
      choice,
      corrupt: number('corrupt'),
      backend: form.text('backend') as RaceTask['backend'],
    };
    if (action === 'solve') return { action, ...settings };
    const methods = form.ticked('method') as Method[];
    if (methods.length === 0) return 'Choose a method to race.';
    return { action, ...settings, methods, trials: number('trials'), iterations: number('iterations') };
  },

  take(dropped, failure): void {
    files.take(dropped, failure?.includes(NO_RHS) ?? false);
    [form.field('problem').value, action] = ['files', 'solve'];
  },

  adviceOn(failure, { choice }): string | undefined {
    const isAlone = choice.problem === 'files' && !choice.rhsFile && !choice.options.rhsColumn;
    if (!isAlone || !(failure.includes(NO_RHS) || /\.(?:tiff?|npy)$/i.test(choice.matrixFile.name)))
      return undefined;
    return 'If it is a sinogram, drop it on the view “Rebuild a scan”.';
  },
};
