// A sample of a table in cells, on which its layout is decided. The decisions narrow it down to the rows of data.
import { isGap } from '../numbers.ts';
import type { ReadOptions } from '../options.ts';
import type { Source } from '../source.ts';
import { filledWidth, isNumeric, splitCells } from './cells.ts';
import type { Line, Lines } from './lines.ts';

export interface Row extends Line {
  /** Without the empty ones at its end, which `padded` counts too. */
  readonly cells: string[];
  readonly padded: number;
}

/** The shape of the data is judged on this many last rows, since titles and headers come first. */
const JUDGED_ROWS = 50;
const TRUTHS = new Map([
  ['true', '1'],
  ['false', '0'],
]);

/** The value with the most weight, and of two such the larger. */
export function commonest(values: readonly number[], weights?: readonly number[]): number {
  const votes = new Map<number, number>();
  for (const [i, value] of values.entries()) votes.set(value, (votes.get(value) ?? 0) + (weights?.[i] ?? 1));
  return [...votes].sort(([a, forA], [b, forB]) => forB - forA || b - a)[0]?.[0] ?? 0;
}

/** The columns that hold mostly True and False, and no number. Elsewhere those are names, or mistakes. */
function truthColumns(rows: readonly string[][]): number[] {
  const isTruth = (cell: string): boolean => TRUTHS.has(cell.toLowerCase());
  const candidates = new Set(rows.flatMap((cells) => cells.flatMap((cell, j) => (isTruth(cell) ? j : []))));
  return [...candidates].filter((j) => {
    const column = rows.flatMap((cells) => (isGap(cells[j] ?? '') ? [] : cells[j]));
    return 2 * column.filter(isTruth).length >= column.length && !column.some(isNumeric);
  });
}

export class Sheet {
  /** The sampled rows that may still be data. They lie from index `first` up to `end`. */
  rows: Row[];
  first = 0;
  end: number;
  /** The usual number of cells in a row of data, and for each whether it usually holds a number. */
  readonly width: number;
  readonly holdsNumbers: boolean[];
  /** Columns that are empty in every row, as when a sheet does not start in its first. */
  readonly margin: number = 0;
  /** Columns whose True and False are read as 1 and 0, counted with the margin. */
  readonly truths: number[];

  constructor(
    readonly source: Source,
    readonly lines: Lines,
    readonly delimiter: string,
    readonly options: ReadOptions,
  ) {
    this.end = lines.count - (options.skipFooter ?? 0);
    if (this.end <= 0 && options.skipFooter)
      throw source.error(`--skip-footer ${options.skipFooter} leaves none of its ${lines.count} rows.`);
    const sample = lines.sample.filter(({ index }) => index < this.end);
    const last = sample.slice(-JUDGED_ROWS);
    this.truths = truthColumns(last.map(({ text }) => splitCells(text, delimiter)));
    const judged = last.map(({ text }) => this.cellsOf(text)).filter((cells) => cells.some(isNumeric));
    if (judged.length === 0)
      throw source.error(
        'no numbers were found. If the delimiter is unusual, pass --delimiter.',
        sample[0]?.line,
      );
    while (judged.every((cells) => cells[this.margin] === '')) this.margin++;
    const shares = judged.map((cells) => cells.filter(isNumeric).length / (filledWidth(cells) - this.margin));
    const filled = commonest(
      judged.map(filledWidth),
      shares.map((share) => 1 + share),
    );
    const usual = judged.filter((cells) => filledWidth(cells) === filled);
    this.width = filled - this.margin;
    this.holdsNumbers = Array.from(
      { length: this.width },
      (_, j) => 2 * usual.filter((cells) => isNumeric(cells[this.margin + j])).length >= usual.length,
    );
    this.rows = sample.map((line) => this.rowOf(line));
  }

  get count(): number {
    return this.end - this.first;
  }

  /** With the empty ones at the end of the line. */
  cellsOf(text: string): string[] {
    const cells = splitCells(text, this.delimiter);
    for (const j of this.truths) if (cells[j]) cells[j] = TRUTHS.get(cells[j].toLowerCase()) ?? cells[j];
    if (this.margin === 0) return cells;
    // A title may start to the left of the table. A header may name the empty columns, and a row hold a remark there.
    const left = cells.slice(0, this.margin);
    const spansTable = filledWidth(cells) === this.margin + this.width && !left.some(isNumeric);
    return spansTable || !left.some(Boolean) ? cells.slice(this.margin) : cells;
  }

  rowOf(line: Line): Row {
    const cells = this.cellsOf(line.text);
    return { ...line, cells: cells.slice(0, filledWidth(cells)), padded: cells.length };
  }

  /** Column j of some rows; by default of all that are sampled. */
  column(j: number, rows: readonly Row[] = this.rows): string[] {
    return rows.map(({ cells }) => cells[j] ?? '');
  }

  /** Whether the first cells of some rows count them, from `start`. */
  countsFrom(start: number, rows: readonly Row[] = this.rows): boolean {
    return rows.every(({ cells, index }) => cells[0] === `${start + index - rows[0].index}`);
  }

  dropTop(count: number): Row[] {
    this.first += count;
    return this.rows.splice(0, count);
  }

  dropBottom(count: number): Row[] {
    this.end -= count;
    return this.rows.splice(this.rows.length - count);
  }

  /** A pass over all rows of data in the file. It stops when a visit gives true. */
  forEachRow(visit: (line: Line) => unknown): void {
    this.lines.scan((line) => line.index >= this.end || (line.index >= this.first && visit(line)));
  }
}
