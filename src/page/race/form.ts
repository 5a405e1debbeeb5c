import type { Method } from '../../index.ts';
import type { ReadOptions } from '../../io/index.ts';
import { element, setFile, setText } from '../dom.ts';
import type { Choice, RaceTask } from './job.ts';

export const form: HTMLFormElement = element<HTMLFormElement>('controls');

export function field(name: string): HTMLInputElement {
  return form.elements.namedItem(name) as HTMLInputElement;
}

export function showRelevantFields(): void {
  const problem = field('problem').value;
  element('coherence').hidden = problem !== 'uniform' && problem !== 'mixed';
  element('files').hidden = problem !== 'files';
  element('noise').hidden = problem === 'files';
  setText('c-value', field('c').value);
}

function readChoice(): Choice | undefined {
  const problem = field('problem').value as Choice['problem'];
  if (problem !== 'files')
    return { problem, c: field('c').valueAsNumber, noise: field('noise').valueAsNumber };
  const [matrixFile, rhsFile] = ['matrixFile', 'rhsFile'].map((name) => field(name).files?.[0]);
  const text = (name: string): string | undefined => field(name).value.trim() || undefined;
  const yesOrNo = (name: string): boolean | undefined => (text(name) ? text(name) === 'true' : undefined);
  const options: ReadOptions = {
    rhsColumn: text('rhsColumn'),
    delimiter: text('delimiter'),
    decimal: text('decimal') as ReadOptions['decimal'],
    header: yesOrNo('header'),
    indexColumn: yesOrNo('indexColumn'),
    skipRows: text('skipRows') ? field('skipRows').valueAsNumber : undefined,
    skipFooter: text('skipFooter') ? field('skipFooter').valueAsNumber : undefined,
    triplets: yesOrNo('triplets'),
    columns: text('columns'),
    intercept: field('intercept').checked,
    dropMissing: field('dropMissing').checked,
    key: text('key'),
    rhsKey: text('rhsKey'),
  };
  // A named column takes the place of the file with b, which a file input cannot be made to forget.
  return matrixFile && { problem, matrixFile, rhsFile: options.rhsColumn ? undefined : rhsFile, options };
}

/** Gives nothing until there is a system to work on. */
export function readTask(action: RaceTask['action']): RaceTask | undefined {
  const choice = readChoice();
  const [trials, iterations] = ['trials', 'iterations'].map((name) => field(name).valueAsNumber);
  const methods = new FormData(form).getAll('method') as Method[];
  return (
    choice && {
      action,
      choice,
      methods,
      backend: field('backend').value as RaceTask['backend'],
      trials,
      iterations,
    }
  );
}

/** b is the file named so, or else the smaller of two. One file on its own is A, and replaces the whole system. */
export function takeDroppedFiles(dropped: File[]): void {
  const isNamedB = ({ name }: File): boolean => /(?:^|[^a-z])(?:b|rhs\d*)\.[a-z.]+$/i.test(name);
  const [first, second] = dropped.toSorted(
    (p, q) => Number(isNamedB(p)) - Number(isNamedB(q)) || q.size - p.size,
  );
  const files = !second && isNamedB(first) ? { rhsFile: first } : { matrixFile: first, rhsFile: second };
  for (const [name, file] of Object.entries(files)) setFile(field(name), file);
  if (files.rhsFile) field('rhsColumn').value = '';
  field('problem').value = 'files';
}
