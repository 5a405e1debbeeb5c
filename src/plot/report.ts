import { blankDocument } from './headless.ts';

export interface Section {
  readonly heading: string;
  readonly text: string;
  readonly figures: readonly { name: string; svg: SVGSVGElement }[];
}

const STYLE = `
  :root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
  body { max-width: 76rem; margin: 2rem auto; padding: 0 1rem; }
  h1 { font-size: 1.6rem; line-height: 1.25; }
  p { max-width: 46rem; }
  table { display: block; overflow-x: auto; border-collapse: collapse; font-variant-numeric: tabular-nums; }
  th, td { padding: 0.25rem 0.8rem; text-align: right; border-bottom: 1px solid #8884; }
  div { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(min(30rem, 100%), 1fr)); }`;

/** One HTML file that needs no other. The first row of `table` is its heading. */
export function htmlReport(title: string, table: string[][], remarks: string[], sections: Section[]): string {
  const document = blankDocument();
  const element = (tag: string, ...content: (string | Node)[]): HTMLElement => {
    const made = document.createElement(tag);
    made.append(...content);
    return made;
  };
  document.head.innerHTML = `<meta charset="utf-8"><meta name="viewport" content="width=device-width"><style>${STYLE}</style>`;
  document.head.append(element('title', title));
  document.body.append(
    element('h1', title),
    element(
      'table',
      ...table.map((row, i) => element('tr', ...row.map((cell) => element(i ? 'td' : 'th', cell)))),
    ),
    ...remarks.map((remark) => element('p', remark)),
    ...sections.flatMap(({ heading, text, figures }) => [
      element('h2', heading),
      element('p', text),
      element('div', ...figures.map(({ svg }) => svg)),
    ]),
  );
  return `<!doctype html>\n${document.documentElement.outerHTML}\n`;
}
