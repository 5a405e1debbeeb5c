// Finds the numbers in a text table: under its titles and header, and right of its row labels.
import { describe } from '../core/errors.ts';
import { isMissingValue } from './numbers.ts';
import type { Contents, Source, TableOptions } from './source.ts';
import { isNumeric, type Line, splitCells } from './table-cells.ts';

export interface Frame extends Omit<Contents, 'matrix'> {
  readonly lines: Line[];
  /** The cells of a line that hold numbers. */
  readonly firstColumn: number;
  readonly endColumn: number;
}

const INDEX_NAME = /^(?:#|index|idx|id|row|row\.?names?|no\.?|nr\.?)$/i;
const SAMPLE_LINES = 50;

const isWord = (cell: string): boolean => cell !== '' && !isNumeric(cell) && !isMissingValue(cell);
/** A mistyped number is no name. */
const isName = (cell: string): boolean => isWord(cell) && !/^[-+.]*\d[\d.,]*\S{0,2}$/.test(cell);
const countsFrom = (start: number, cells: string[]): boolean =>
  cells.every((cell, i) => cell === `${start + i}`);
const counts = (cells: string[]): boolean => countsFrom(0, cells) || countsFrom(1, cells);

export class Framer {
  private readonly width: number;
  /** Columns that are empty in every row, as when a sheet does not start in its first. */
  private margin = 0;

  constructor(
    private readonly source: Source,
    private lines: Line[],
    private readonly delimiter: string,
    private readonly options: TableOptions,
  ) {
    const rows = lines.slice(-SAMPLE_LINES).map((line) => this.cells(line));
    const numeric = rows.filter((cells) => cells.some(isNumeric));
    if (numeric.length === 0)
      throw source.error(
        'no numbers were found. If the delimiter is unusual, pass --delimiter.',
        lines[0]?.line,
      );
    while (rows.every((cells) => cells[this.margin] === '')) this.margin++;
    const widths = numeric.map((cells) => cells.length - this.margin);
    const votes = (width: number): number => widths.filter((other) => other === width).length;
    this.width = widths.reduce((best, width) =>
      votes(width) + width / 1e9 > votes(best) + best / 1e9 ? width : best,
    );
  }

  frame(topComment: Line | undefined, wantsVector: boolean): Frame {
    const header = this.takeHeader() ?? this.headerIn(topComment);
    if (this.lines.length === 0) throw this.source.error('there is a header but no numbers.');
    const names = header && this.cells(header);
    const hasIndex = this.options.indexColumn ?? this.hasIndex(header, wantsVector);
    if (hasIndex) this.source.note('skipped the first column, which labels the rows.');
    const columns = this.width - Number(hasIndex);
    if (columns === 0) throw this.source.error('there are labels but no numbers.');
    if (
      names &&
      names.length > this.width &&
      this.delimiter !== ' ' &&
      this.lines[0].text.split(this.delimiter).length === header.text.split(this.delimiter).length
    ) {
      throw this.source.error(`the cell under ${describe(names[this.width])} is empty.`, this.lines[0].line);
    }
    return {
      lines: this.lines,
      firstColumn: this.margin + Number(hasIndex),
      endColumn: this.margin + this.width,
      columnNames:
        names && (names.length === this.width || names.length === columns)
          ? names.slice(-columns)
          : undefined,
      countingRow: header || this.options.header !== undefined ? undefined : this.countingRow(),
    };
  }

  private cells({ text }: Line): string[] {
    return splitCells(text, this.delimiter).slice(this.margin);
  }

  private firstCells(lines: Line[]): string[] {
    return lines.map((line) => this.cells(line)[0] ?? '');
  }

  private isHeading(cells: string[], below: Line[]): boolean {
    const [corner, ...rest] = cells;
    const numbers = cells.filter(isNumeric).length;
    if (numbers === 0) return cells.some(isName);
    const labels = this.firstCells(below.slice(0, SAMPLE_LINES));
    if (labels.length === 0) return false;
    // Under an empty corner, pandas numbers the columns from 0.
    if (corner === '') {
      const isIndex = labels.every((label) => /^\d+$/.test(label) || isWord(label));
      return isIndex && (countsFrom(0, rest) || counts(labels) || labels.every(isWord) || isName(rest[0]));
    }
    // A title with a number in it, or a header with some columns named by numbers.
    return (
      isName(corner) && !labels.every(isWord) && (cells.length !== this.width || 2 * numbers < cells.length)
    );
  }

  /** Removes the lines above the numbers. The header is the last of them that has the width of the table. */
  private takeHeader(): Line | undefined {
    const { lines, options, source } = this;
    let count = 0;
    while (
      count < lines.length &&
      this.isHeading(this.cells(lines[count]), lines.slice(count + 1, count + 1 + SAMPLE_LINES))
    )
      count++;
    if (options.header === false) count = 0;
    else if (
      options.header &&
      !lines.slice(0, count).some((line) => this.cells(line).length >= this.width - 1)
    )
      count++;
    const above = lines.slice(0, count);
    this.lines = lines.slice(count);
    const header =
      above.find(
        (line) =>
          this.cells(line).length === this.width && (this.delimiter !== ' ' || line === above[count - 1]),
      ) ?? above[count - 1];
    for (const line of above.slice(0, 5))
      source.note(`skipped the ${line === header ? 'header' : 'title'} ${describe(line.text)}.`, line.line);
    if (count > 5) source.note(`skipped ${count - 5} more lines of text above the numbers.`);
    return header;
  }

  private headerIn(comment: Line | undefined): Line | undefined {
    if (!comment || this.options.header === false) return undefined;
    const header = { ...comment, text: comment.text.replace(/^\s*[#%/]+ *(?=[^\s,;|])/, '') };
    const cells = this.cells(header);
    return cells.length === this.width && cells.every(isWord) ? header : undefined;
  }

  private hasOnlyDecimals(lines: Line[], firstColumn: number): boolean {
    const cells = lines.slice(0, SAMPLE_LINES).flatMap((line) => this.cells(line).slice(firstColumn));
    return cells.length > 0 && cells.every((cell) => /[.,e]/i.test(cell));
  }

  private hasIndex(header: Line | undefined, wantsVector: boolean): boolean {
    const { lines, width } = this;
    const labels = this.firstCells(lines.slice(0, 1000));
    const names = header ? this.cells(header) : [];
    const corner = names.length === width ? names[0] : undefined;
    if (width < 2) return false;
    if (corner === '' || corner === 'Unnamed: 0' || (labels.every(isWord) && (lines.length > 1 || header)))
      return true;
    // R quotes its row names, and not its numbers.
    if (lines.length > 1 && lines.slice(0, SAMPLE_LINES).every(({ text }) => /^"\d+"[^"]+$/.test(text)))
      return true;
    if (lines.length < 2 || !counts(labels)) return false;
    if ((corner && INDEX_NAME.test(corner)) || (wantsVector && width === 2)) return true;
    if (corner) return false;

    const lacksItsName = names.length === width - 1 && width > 2;
    if (lacksItsName || (lines.length > 3 && this.hasOnlyDecimals(lines, 1))) {
      throw this.source.error(
        'the first column counts the rows, and may be an index or data. Pass --index-column or --no-index-column.',
        lines[0].line,
      );
    }
    if (lines.length > 3)
      this.source.note('read the first column as data, though it counts the rows; --index-column skips it.');
    return false;
  }

  private countingRow(): Frame['countingRow'] {
    const [first, ...others] = this.lines.slice(0, SAMPLE_LINES);
    if (others.length === 0 || !countsFrom(0, this.cells(first))) return undefined;
    return { line: first.line, likelyHeader: this.width > 1 && this.hasOnlyDecimals(others, 0) };
  }
}
