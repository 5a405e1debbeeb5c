// The lines of a text table that hold cells. They are read afresh for each pass, and only a sample is kept.
import { counted } from '../../core/errors.ts';
import { isMissingValue } from '../numbers.ts';
import type { Source } from '../source.ts';
import { forEachLine } from '../text.ts';
import { hasOddQuotes, isNumeric, splitCells } from './cells.ts';

export interface Line {
  readonly text: string;
  /** Its number in the file, and its place from 0 among the lines that hold cells. */
  readonly line: number;
  readonly index: number;
  /** The blank rows just above it. */
  readonly blanks: number;
}

/** A sample has at least `least` lines. Past those it stops at either of the other limits. */
const HEAD = { least: 8, lines: 1000, characters: 2 ** 20 };
const TAIL = { least: 8, lines: 200, characters: 2 ** 18 };
const MAX_CELL_LINES = 10_000;
/** Whether the rows have labels is judged on this many first lines. */
const JUDGED_LINES = 50;

/** In a table of one column, pandas writes a gap as "". */
function isBlank(text: string, source: Source): boolean {
  return /^[\s,;|"]*$/.test(text) && !(text.trim() === '""' && source.accepts(Number.NaN));
}

/** A spreadsheet's error value, in any language, starts a row of data and not a comment. */
function isComment(text: string): boolean {
  if (!/^\s*(?:#|%|\/\/)/.test(text)) return false;
  return (
    !isMissingValue(text.trim().split(/[\s,;|]/)[0]) &&
    !/^#(?:#{2,}|[¡¿]?\p{Lu}[\p{Lu}/0]*[!?]?)[,;|\t]\s*[-+.\d]/u.test(text)
  );
}

/** Before the delimiter is known. */
function roughCells(text: string): string[] {
  return splitCells(text, /[\t;|,]/.exec(text)?.[0] ?? ' ');
}

/** In "Run # 1,2.5" the sign follows a word and has cells after it, so it starts no comment. */
function withoutComment(text: string): string {
  const at = text.includes('#') && !text.includes('"') ? text.search(/\s#\s/) : -1;
  const isInCell =
    at > 0 && /\p{L}\s*$/u.test(text.slice(0, at)) && /[,;|\t]\s*[-+.]?\d/.test(text.slice(at + 2));
  return at < 0 || isInCell ? text : text.slice(0, at);
}

export class Lines {
  /** The first lines and the last, in order. */
  readonly sample: Line[] = [];
  count = 0;
  /** The last comment above the first line, where NumPy writes its header. */
  topComment?: Pick<Line, 'text' | 'line'>;
  /** From a line `sep=;`, which Excel reads. */
  declaredDelimiter?: string;
  private firstRows?: string[][];

  constructor(
    private readonly source: Source,
    private readonly bytes: Uint8Array,
    private readonly skipRows: number = 0,
  ) {
    let [tail, characters, blanks]: [Line[], number, number] = [[], 0, 0];
    const { comments, joined, marked } = this.scan((line) => {
      this.count++;
      blanks += line.blanks;
      characters += line.text.length;
      if (line.index < HEAD.least || (line.index < HEAD.lines && characters < HEAD.characters)) {
        this.sample.push(line);
        return;
      }
      const kept = Math.max(TAIL.least, Math.min(TAIL.lines, TAIL.characters / line.text.length));
      if (tail.push(line) > 2 * kept) tail = tail.slice(-kept);
    });
    this.sample.push(...tail);
    if (skipRows > 0) source.note(`skipped the first ${counted(skipRows, 'line')}.`);
    if (comments > 0) source.note(`skipped ${counted(comments, 'comment line')}.`);
    if (marked > 0)
      source.note(`read ${counted(marked, 'line')} with a label such as #2 as data, not as comments.`);
    if (blanks > 0) source.note(`skipped ${counted(blanks, 'blank row')}.`);
    if (joined > 0) source.note(`read ${counted(joined, 'line')} as the rest of a cell in quotation marks.`);
  }

  /** Stops when a visit gives true. Gives the counts of what it passed over. */
  scan(visit: (line: Line) => unknown): Record<'comments' | 'joined' | 'marked', number> {
    const { source } = this;
    let [index, blanks, comments, joined, marked] = [0, 0, 0, 0, 0];
    let open: { text: string; line: number } | undefined;
    const neverClosed = (): Error => source.error('a quotation mark is never closed.', open?.line);
    const finish = (text: string, line: number): unknown => {
      const finished = { text, line, index: index++, blanks };
      blanks = 0;
      open = undefined;
      return visit(finished);
    };
    forEachLine(source, this.bytes, (text, line) => {
      if (line <= this.skipRows) return false;
      if (open) {
        if (line - open.line > MAX_CELL_LINES) throw neverClosed();
        joined++;
        open.text += ` ${text}`;
        return hasOddQuotes(text) && finish(open.text, open.line);
      }
      const startsWithDigit = text >= '0' && text < ':';
      if (!startsWithDigit && isBlank(text, source)) blanks++;
      else if (!startsWithDigit && isComment(text)) {
        if (this.startsWithLabel(text, index)) {
          marked++;
          return finish(text, line);
        }
        comments++;
        if (index > 0 && text.startsWith('# name: '))
          throw source.error(
            'Octave saved a second variable here. Save one to a file, or all with -v7.',
            line,
          );
        if (index === 0) this.topComment = { text, line };
      } else if (index === 0 && /^"?sep=.{1,2}$/i.test(text))
        this.declaredDelimiter = text[text.indexOf('=') + 1];
      else if (hasOddQuotes(text) && /(?:^|[\s,;|])"/.test(text)) open = { text, line };
      else return finish(withoutComment(text), line);
      return false;
    });
    if (open) throw neverClosed();
    return { comments, joined, marked };
  }

  /**
   * Whether what looks like a comment is a row with a label such as #2. It must be as wide as the others, and they must
   * have labels too: among numbers, it is a row that was commented out. Above them all it is more likely a header.
   */
  private startsWithLabel(text: string, index: number): boolean {
    if (!(index > 0 ? /^[#%][^\s#%]/ : /^#\d/).test(text)) return false;
    const [cells, rows] = [roughCells(text), this.readFirstRows()];
    return (
      cells.slice(1).some(isNumeric) &&
      rows.some(({ length }) => length === cells.length) &&
      !rows.some(([first = '']) => isNumeric(first))
    );
  }

  private readFirstRows(): string[][] {
    if (this.firstRows) return this.firstRows;
    const rows: string[][] = [];
    forEachLine(this.source, this.bytes, (text, line) => {
      if (line > this.skipRows && text.trim() && !isComment(text)) rows.push(roughCells(text));
      return rows.length >= JUDGED_LINES;
    });
    this.firstRows = rows;
    return rows;
  }
}
