// Reading a form, and speaking of its controls by their labels.
import { element } from './dom.ts';

/** A control holds something that no task can be made from. */
export class Complaint extends Error {}

/** Text in quotation marks, which is the user's; a flag, with any verb and value; or an option's name. */
const SETTING =
  /"(?:\\.|[^"\\])*"|(?<![\w.])(?<verb>[Pp]ass )?--(?<no>no-)?(?<flag>[a-z]+(?:-[a-z]+)*)(?: (?<value>\d+|[.,]))?|(?:Option )?'(?<option>\w+)'/g;
const MARKS: Record<string, string> = { '.': 'point', ',': 'comma' };

export class Form {
  readonly element: HTMLFormElement;

  constructor(id: string) {
    this.element = element<HTMLFormElement>(id);
  }

  field(name: string): HTMLInputElement {
    return this.element.elements.namedItem(name) as HTMLInputElement;
  }

  /** A field is checked only as it is read, so one that a task does not use cannot stop it. */
  text(name: string): string | undefined {
    const { validationMessage, value } = this.field(name);
    if (validationMessage) throw new Complaint(`${this.label(name)}: ${validationMessage}`);
    return value.trim() || undefined;
  }

  number(name: string): number | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : Number(text);
  }

  ticked(name: string): string[] {
    return new FormData(this.element).getAll(name) as string[];
  }

  file(name: string): File | undefined {
    return this.field(name).files?.[0];
  }

  setFile(name: string, file?: File): void {
    const transfer = new DataTransfer();
    if (file) transfer.items.add(file);
    this.field(name).files = transfer.files;
  }

  /**
   * The library's messages name flags and options. "Pass --no-header" becomes "Set “Header row” to no", and "Option
   * 'trials'" becomes "“Trials”". Advice to use a flag that has no control here is left out.
   */
  reword(message: string): string {
    const sentences = message.split(/(?<=\.) (?=[A-Z])/).map((sentence, i) => {
      let hasControls = true;
      const reworded = sentence.replace(SETTING, (whole: string, ...found: unknown[]) => {
        const { verb, no, flag, value, option } = found.at(-1) as Record<string, string | undefined>;
        const name = flag?.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()) ?? option;
        if (name && this.field(name)) return this.setting(name, verb, no ? 'no' : value);
        hasControls &&= flag === undefined;
        return whole;
      });
      // The command puts no full stop after "--decimal ,".
      return hasControls || i === 0 ? [reworded.replace(/(point|comma)$/, '$1.')] : [];
    });
    return sentences.flat().join(' ');
  }

  private setting(name: string, verb?: string, value?: string): string {
    const field = this.field(name);
    const shown = (value && (MARKS[value] ?? value)) ?? (field.querySelector('[value=true]') && 'yes');
    const ownVerb = field.type === 'checkbox' ? 'Tick ' : 'Set ';
    const start = verb === 'Pass ' ? ownVerb : verb && ownVerb.toLowerCase();
    return `${start ?? ''}${this.label(name)}${shown ? ` to ${shown}` : ''}`;
  }

  private label(name: string): string {
    const nodes = Array.from(this.field(name).labels?.[0].childNodes ?? []);
    const words = nodes.filter((node) => node instanceof Text).map((node) => node.data);
    return `“${words.join('').trim()}”`;
  }
}
