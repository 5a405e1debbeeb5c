// The controls for a user's own A and b.
import type { ReadOptions } from '../../io/index.ts';
import { Complaint, type Form } from '../form.ts';
import type { Choice } from './job.ts';

const isNamedB = ({ name }: File): boolean => /(?:^|[^a-z])(?:b|y|rhs)\d*\.[a-z.]+$/i.test(name);

export class OwnFiles {
  /** A b that was dropped on its own, for an A that is still to come. */
  private loneRhs?: File;

  constructor(private readonly form: Form) {
    // b has one source, so the later choice clears the other.
    const [file, column] = [form.field('rhsFile'), form.field('rhsColumn')];
    file.onchange = (): void => this.setRhs(form.file('rhsFile'));
    column.onchange = (): void => {
      if (column.value.trim()) form.setFile('rhsFile');
    };
  }

  /** Nothing until there is an A. */
  read(): Choice | undefined {
    const { form } = this;
    const yesOrNo = (name: string): boolean | undefined => form.text(name)?.includes('true');
    const options: ReadOptions = {
      rhsColumn: form.text('rhsColumn'),
      delimiter: form.text('delimiter'),
      decimal: form.text('decimal') as ReadOptions['decimal'],
      header: yesOrNo('header'),
      indexColumn: yesOrNo('indexColumn'),
      skipRows: form.number('skipRows'),
      skipFooter: form.number('skipFooter'),
      triplets: yesOrNo('triplets'),
      columns: form.text('columns'),
      intercept: form.field('intercept').checked,
      dropMissing: form.field('dropMissing').checked,
      key: form.text('key'),
      rhsKey: form.text('rhsKey'),
    };
    const matrixFile = form.file('matrixFile');
    return matrixFile && { problem: 'files', matrixFile, rhsFile: form.file('rhsFile'), options };
  }

  /**
   * b is the file named so, or else the smaller of two. One file joins another that still lacks its partner. Failing
   * that, a new A replaces the whole system.
   */
  take(dropped: File[], matrixLacksRhs: boolean): void {
    if (dropped.length > 2) throw new Complaint(`${dropped.length} files were dropped. Drop only A, and b.`);
    const partner = dropped.length === 1 ? this.partnerOf(dropped[0], matrixLacksRhs) : undefined;
    const [first, second] = [...dropped, ...(partner ? [partner] : [])].sort(
      (p, q) => Number(isNamedB(p)) - Number(isNamedB(q)) || q.size - p.size,
    );
    const isLoneRhs = !second && isNamedB(first);
    if (!isLoneRhs) this.form.setFile('matrixFile', first);
    this.setRhs(isLoneRhs ? first : second);
    this.loneRhs = isLoneRhs ? this.form.file('rhsFile') : undefined;
  }

  /** A file of the same name, or a second b, replaces the one that waits. */
  private partnerOf(file: File, matrixLacksRhs: boolean): File | undefined {
    const [matrix, rhs] = ['matrixFile', 'rhsFile'].map((name) => this.form.file(name));
    const rhsLacksMatrix = !matrix || rhs === this.loneRhs;
    const waiting = matrixLacksRhs ? matrix : rhsLacksMatrix && rhs;
    return !waiting || waiting.name === file.name || [waiting, file].every(isNamedB) ? undefined : waiting;
  }

  private setRhs(file?: File): void {
    this.form.setFile('rhsFile', file);
    if (file) this.form.field('rhsColumn').value = '';
  }
}
