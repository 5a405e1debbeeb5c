// Finds the numbers in a text table: under its titles and header, and right of its row labels.
import { describe } from '../core/errors.ts';
import { isMissingValue } from './numbers.ts';
import type { Contents, Source, TableOptions } from './source.ts';
import { isNumeric, type Line, splitCells } from './table-cells.ts';

export interface Frame extends Pick<Contents, 'columnNames' | 'countingRow'> {
  readonly lines: Line[];
  readonly hasHeader: boolean;
  /** The cells in a line, and those of them that hold numbers. */
  readonly lineWidth: number;
  readonly columns: number[];
  /** Whether the last cells are text, which a line may leave out. */
  readonly endsInText: boolean;
}

const INDEX_NAME = /^(?:#|index|idx|id|row|row\.?names?|no\.?|nr\.?)$/i;
const SAMPLE_LINES = 50;

const isWord = (cell: string): boolean => cell !== '' && !isNumeric(cell) && !isMissingValue(cell);
/** A mistyped number is no name. */
const isName = (cell: string): boolean => isWord(cell) && !/^[-+.]*\p{N}[\p{N}\p{P}]*\S{0,2}$/u.test(cell);
/** Nor is a number with a sign or unit, or a truth value, a row's label. */
const isLabel = (cell: string): boolean =>
  isWord(cell) &&
  !/^(?:true|false|[-+]?\p{Sc}? ?[-+]?[\d.,]+\s?(?:[%°\p{Sc}]|\s\p{L}{1,3})?|#\p{Lu}.*)$/iu.test(cell);
const isWhole = (cell: string): boolean => /^\d+$/.test(cell);
const countsFrom = (start: number, cells: string[]): boolean =>
  cells.every((cell, i) => cell === `${start + i}`);
const counts = (cells: string[]): boolean => countsFrom(0, cells) || countsFrom(1, cells);

export class Framer {
  private readonly width: number;
  /** Columns that are empty in every row, as when a sheet does not start in its first. */
  private margin = 0;
  private firstRow: string[] = [];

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
    this.firstRow = this.cells(this.lines[0]);
    const names = header && this.cells(header);
    const hasIndex = this.options.indexColumn ?? this.hasIndex(header, wantsVector);
    this.checkTopRow(header, hasIndex);
    if (hasIndex) this.source.note('skipped the first column, which labels the rows.');
    const fullNames = names?.length === this.width - 1 && hasIndex ? ['', ...names] : names;
    // In a table split at spaces, a title has any number of cells.
    const named =
      fullNames &&
      header &&
      this.delimiter !== ' ' &&
      this.cellCount(header) === this.cellCount(this.lines[0]);
    const width = named ? Math.max(this.width, fullNames.length) : this.width;
    const columns = Array.from({ length: width }, (_, j) => j).slice(Number(hasIndex));
    const numeric =
      fullNames?.length === width ? columns.filter((j) => !this.skipsAsText(j, fullNames[j])) : columns;
    if (numeric.length === 0) throw this.source.error('there are labels but no numbers.');
    if (this.cellCount(this.lines[0]) > this.margin + width)
      this.source.note('skipped the empty cells at the ends of rows.');
    return {
      lines: this.lines,
      hasHeader: header !== undefined,
      lineWidth: this.margin + width,
      columns: numeric.map((j) => this.margin + j),
      endsInText: numeric[numeric.length - 1] < width - 1,
      columnNames: fullNames?.length === width ? numeric.map((j) => fullNames[j]) : undefined,
      countingRow: header || this.options.header !== undefined ? undefined : this.countingRow(),
    };
  }

  /** With the empty cells at the end of the line. */
  private cellCount({ text }: Line): number {
    return (
      splitCells(this.delimiter === ' ' ? text : `${text}${this.delimiter}end`, this.delimiter).length -
      Number(this.delimiter !== ' ')
    );
  }

  /** A named column of remarks. One with digits, missing values or truth values is more likely data gone wrong. */
  private skipsAsText(column: number, name: string): boolean {
    const isRemark = (cell = ''): boolean => !/\p{N}|^(?:true|false)$/iu.test(cell) && !isMissingValue(cell);
    if (!isRemark(this.firstRow[column]) || this.lines.length < 2) return false;
    const cells = this.lines.map((line) => this.cells(line)[column]);
    if (!cells.every(isRemark) || !cells.some(Boolean)) return false;
    this.source.note(`skipped the column ${describe(name)}, which holds text.`);
    return true;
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
    // pandas numbers the columns from 0, beside an empty corner that a split at spaces loses.
    if (cells.length === this.width - 1 && countsFrom(0, cells) && countsFrom(0, labels)) return true;
    if (corner === '') {
      const isIndex =
        labels.every((label) => isWhole(label) || isWord(label)) &&
        rest.every((cell) => isWhole(cell) || !isNumeric(cell));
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
    if (corner === '' || corner === 'Unnamed: 0' || (labels.every(isLabel) && (lines.length > 1 || header)))
      return true;
    // R quotes its row names, and not its numbers.
    if (
      (lines.length > 1 || header) &&
      lines.slice(0, SAMPLE_LINES).every(({ text }) => /^"\d+"[^"]+$/.test(text))
    )
      return true;
    const lacksItsName = names.length === width - 1;
    const isCounting = lines.length > 1 && counts(labels);
    if (
      isCounting &&
      ((corner && INDEX_NAME.test(corner)) ||
        (wantsVector && width === 2) ||
        (lacksItsName && countsFrom(0, names)))
    )
      return true;
    if (corner) return false;

    // The words of a title can number one less than the columns by chance, but only in a table split at spaces.
    const isUnnamedIndex =
      lacksItsName && width > 2 && (isCounting || (this.delimiter !== ' ' && labels.every(isWhole)));
    if (isUnnamedIndex || (isCounting && lines.length > 2 && this.hasOnlyDecimals(lines, 1))) {
      throw this.source.error(
        'the first column may be an index or data. Pass --index-column or --no-index-column.',
        lines[0].line,
      );
    }
    if (isCounting && lines.length > 3)
      this.source.note('read the first column as data, though it counts the rows; --index-column skips it.');
    return false;
  }

  /** Refuses what would otherwise shift a column or add an equation without a word. */
  private checkTopRow(header: Line | undefined, hasIndex: boolean): void {
    const { source, width, firstRow, lines } = this;
    const names = header ? this.cells(header) : [];
    if (header && this.delimiter !== ' ' && names.length > Math.max(width, this.cellCount(lines[0]))) {
      throw source.error(
        `the header has ${names.length} cells, but the rows have ${width}. If it is a title, pass --skip-rows.`,
        header.line,
      );
    }
    const [, ...rest] = firstRow;
    if (
      !header &&
      this.options.header === undefined &&
      hasIndex &&
      isWord(firstRow[0]) &&
      rest.length > 1 &&
      isWhole(rest[0]) &&
      countsFrom(Number(rest[0]), rest)
    ) {
      throw source.error(
        'the first row counts up, and may be a header or data. Pass --header or --no-header.',
        lines[0].line,
      );
    }
  }

  private countingRow(): Frame['countingRow'] {
    const [first, ...others] = this.lines.slice(0, SAMPLE_LINES);
    if (others.length === 0 || !countsFrom(0, this.cells(first))) return undefined;
    return { line: first.line, likelyHeader: this.width > 1 && this.hasOnlyDecimals(others, 0) };
  }
}
