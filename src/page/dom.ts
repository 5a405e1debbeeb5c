export function element<Type extends HTMLElement = HTMLElement>(id: string): Type {
  return document.getElementById(id) as Type;
}

export function setText(id: string, text: string): void {
  element(id).textContent = text;
}

export function download(name: string, pieces: Iterable<string | Uint8Array>): void {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([...pieces] as BlobPart[]));
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
}
