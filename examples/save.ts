import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { svgFile } from '../src/plot/figure.ts';
import { blankDocument } from '../src/plot/headless.ts';

export const document: Document = blankDocument();

/** Writes into the folder named on the command line, or into results/. */
export function save(name: string, svg: SVGSVGElement): void {
  const folder = process.argv[2] ?? 'results';
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, name), svgFile(svg));
  console.log(`Wrote ${join(folder, name)}`);
}
