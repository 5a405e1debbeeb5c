/** The content of some files by their names, made only when they are asked for. */
export type Files = () => Named | Promise<Named>;
type Named = Record<string, Iterable<string | Uint8Array | Blob>>;

/** A dragged slider starts a run only once it rests this long. */
const SETTLE_MS = 120;

export function element<Type extends HTMLElement = HTMLElement>(id: string): Type {
  return document.getElementById(id) as Type;
}

export function setText(id: string, text: string): void {
  element(id).textContent = text;
}

/** A browser would break a line at the hyphen of 9.1e-1. Spans stop that, and copied text is still a number. */
function withWholeNumbers(text: string): (string | HTMLElement)[] {
  return text
    .split(/(\d[\d.]*e[-+]\d+)/)
    .map((textContent, i) =>
      i % 2
        ? Object.assign(document.createElement('span'), { textContent, className: 'number' })
        : textContent,
    );
}

export function count(value: number): string {
  return value.toLocaleString('en');
}

export function duration(milliseconds: number): string {
  return milliseconds < 1000 ? `${Math.ceil(milliseconds)} ms` : `${(milliseconds / 1000).toFixed(1)} s`;
}

export function prefersStillness(): boolean {
  return matchMedia('(prefers-reduced-motion: reduce)').matches;
}

export function setFile(input: HTMLInputElement, file?: File): void {
  const transfer = new DataTransfer();
  if (file) transfer.items.add(file);
  input.files = transfer.files;
}

/** Makes a button download files, or turns it off. */
export function offerFiles(id: string, files?: Files): void {
  const button = element<HTMLButtonElement>(id);
  button.disabled = !files;
  button.onclick = async (): Promise<void> => {
    for (const [name, pieces] of Object.entries((await files?.()) ?? {})) {
      const link = document.createElement('a');
      link.href = URL.createObjectURL(new Blob([...pieces] as BlobPart[]));
      link.download = name;
      link.click();
      URL.revokeObjectURL(link.href);
    }
  };
}

/** Runs `start` when the form is sent, and soon after any change. Gives a function that calls off such a start. */
export function startOnChange(form: HTMLFormElement, refresh: () => void, start: () => void): () => void {
  let pending: number | undefined;
  const callOff = (): void => clearTimeout(pending);
  const soon = (): void => {
    callOff();
    refresh();
    pending = window.setTimeout(() => form.checkVisibility() && start(), SETTLE_MS);
  };
  form.onchange = soon;
  for (const slider of Array.from(form.querySelectorAll<HTMLInputElement>('[type=range]')))
    slider.oninput = soon;
  form.onsubmit = (event): void => {
    event.preventDefault();
    start();
  };
  refresh();
  return callOff;
}

/** The words under a view's result, and the buttons that start and stop it, by their ids. */
export class Panel {
  constructor(private readonly ids: Record<'status' | 'error' | 'notes' | 'start' | 'stop', string>) {}

  show(isBusy: boolean, status: string, error = ''): void {
    const { ids } = this;
    const stop = element<HTMLButtonElement>(ids.stop);
    // A disabled button drops the keyboard's focus.
    if (!isBusy && document.activeElement === stop) element(ids.start).focus();
    stop.disabled = !isBusy;
    element(ids.status).replaceChildren(...withWholeNumbers(status));
    setText(ids.error, error);
    element(ids.error).hidden = !error;
  }

  showNotes(notes: readonly string[]): void {
    const items = notes.map((textContent) => Object.assign(document.createElement('li'), { textContent }));
    element(this.ids.notes).replaceChildren(...items);
  }
}
