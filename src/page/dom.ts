/** The content of some files by their names, made only when they are asked for. */
export type Files = () => Named | Promise<Named>;
type Named = Record<string, Iterable<string | Uint8Array | Blob>>;

export function element<Type extends HTMLElement = HTMLElement>(id: string): Type {
  return document.getElementById(id) as Type;
}

export function create(tag: string, ...children: (string | Node)[]): HTMLElement {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function setText(id: string, text: string): void {
  element(id).textContent = text;
}

/** A browser would break a line at the hyphen of 9.1e-1. Spans stop that, and copied text is still a number. */
export function withWholeNumbers(text: string): (string | HTMLElement)[] {
  return text
    .split(/(\d[\d.]*e[-+]\d+)/)
    .map((text, i) => (i % 2 ? Object.assign(create('span', text), { className: 'number' }) : text));
}

export const BACKEND_NAMES = { webgpu: 'WebGPU', cpu: 'CPU', reference: 'JavaScript', auto: '–' } as const;

export function count(value: number): string {
  return value.toLocaleString('en');
}

export function duration(milliseconds: number): string {
  return milliseconds < 1000 ? `${Math.ceil(milliseconds)} ms` : `${(milliseconds / 1000).toFixed(1)} s`;
}

export function prefersStillness(): boolean {
  return matchMedia('(prefers-reduced-motion: reduce)').matches;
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
