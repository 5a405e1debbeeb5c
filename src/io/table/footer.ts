// What lies below the data: remarks, and rows that sum it up.
import { describe } from '../../core/errors.ts';
import type { ResultVector } from '../../core/types.ts';
import { type Decimal, isName, isNumeric, parseCell } from './cells.ts';
import { ASK, decide } from './decide.ts';
import type { Row, Sheet } from './sheet.ts';

/** In a few languages. A row with any other label is still found out if it holds the sums. */
const SUMMARY_LABEL =
  /^(?:(?:grand|sub|column)[ -]?)?(?:totals?|totaal|totale|sums?|summe|somme|suma|gesamt|insgesamt|итого|合計|合计|all|overall|mean|average|avg|mittelwert|moyenne|median|min(?:imum)?|max(?:imum)?|count|std|stdev|sd|std\.? ?dev(?:iation)?|variance|Σ)[.:]?$/i;
/** Alone under a column of labels, these are as likely to be someone's name. */
const NAME_OR_EXTREME = /^(?:Max|Min)$/;
/** A printed total may be off by this share of the sizes that went into it. */
const ROUNDING = 0.01;

const labelOf = ({ cells }: Row): string => cells.find(Boolean) ?? '';

/** Words under the table. A row of data with gaps or a mistake can look much the same, so it takes a second sign. */
function isRemark({ width, holdsNumbers }: Sheet, row: Row): boolean {
  const { cells, text, blanks } = row;
  const numbers = cells.filter((cell, j) => holdsNumbers[j] && isNumeric(cell)).length;
  const isProse = text.includes(':') || text.split(/\s+/).filter(isName).length > Math.max(2, cells.length);
  const isShort = holdsNumbers[0] && cells.length < width && !cells.some(isNumeric);
  const mayBeData = cells.length === width && 2 * numbers > holdsNumbers.filter(Boolean).length;
  return isName(labelOf(row)) && !mayBeData && (blanks > 0 || (isProse && numbers < 2) || isShort);
}

function mayBeNamed({ holdsNumbers }: Sheet, { cells, blanks }: Row): boolean {
  return !holdsNumbers[0] && blanks === 0 && NAME_OR_EXTREME.test(cells[0]);
}

function mayBeSummary(sheet: Sheet, row: Row): boolean {
  // In a column of remarks, most cells are empty.
  const hasLabels = (): boolean => 2 * sheet.column(0).filter(Boolean).length > sheet.rows.length;
  const lacksLabel = row.cells[0] === '' && !sheet.holdsNumbers[0] && hasLabels();
  return (SUMMARY_LABEL.test(labelOf(row)) || lacksLabel) && row.cells.some(isNumeric);
}

/**
 * Removes the rows under the data. Gives those that are labelled as summaries, which the numbers must still bear out.
 */
export function takeFooter(sheet: Sheet): Row[] {
  const { source, rows, options } = sheet;
  if (options.skipFooter)
    source.note(`skipped the last ${options.skipFooter === 1 ? 'row' : `${options.skipFooter} rows`}.`);
  if (options.skipFooter !== undefined) return [];
  const isFooter = (row: Row, count: number): boolean =>
    row.index === sheet.end - 1 - count && (mayBeSummary(sheet, row) || isRemark(sheet, row));
  let count = 0;
  while (count < rows.length && isFooter(rows[rows.length - 1 - count], count)) count++;
  if (count === 1 && mayBeNamed(sheet, rows[rows.length - 1])) return [];
  const footer = sheet.dropBottom(count < rows.length ? count : 0);
  for (const row of footer.filter((each) => !mayBeSummary(sheet, each)))
    source.note(`skipped the footer ${describe(row.text)}.`, row.line);
  return footer.filter((row) => mayBeSummary(sheet, row));
}

interface Data {
  readonly rows: number;
  readonly cols: number;
  readonly data: ResultVector;
  /** The cell behind each column that was read, and −1 for the others. */
  readonly places: readonly number[];
  readonly decimal: Decimal;
  /** Whether the first row may yet turn out to be a header. */
  readonly mayStartLater: boolean;
}

type Statistic = 'sum' | 'mean' | 'min' | 'max';

/** What a row's numbers must be, as far as its label tells. */
function claimsOf(row: Row): Statistic[] {
  const extreme = /^(?:min|max)/.exec(labelOf(row).toLowerCase())?.[0] as Statistic | undefined;
  return extreme ? [extreme] : ['sum', 'mean'];
}

/** For each number in a row: which statistics of the rows from `first` up to `count` it equals. */
function compare(
  { cells }: Row,
  { cols, data, places, decimal }: Data,
  [first, count]: number[],
  slack: number,
): Record<Statistic, boolean>[] {
  const values = 're' in data ? data.re : data;
  return places.flatMap((place, j) => {
    const given = Number(parseCell(cells[place] ?? '', decimal));
    if (Number.isNaN(given)) return [];
    let [sum, size, least, greatest, known] = [0, 0, Infinity, -Infinity, 0];
    for (let k = first * cols + j; k < count * cols; k += cols) {
      if (Number.isNaN(values[k])) continue;
      sum += values[k];
      size += Math.abs(values[k]);
      least = Math.min(least, values[k]);
      greatest = Math.max(greatest, values[k]);
      known++;
    }
    return {
      sum: Math.abs(given - sum) <= slack * size,
      mean: Math.abs(given * known - sum) <= slack * size,
      min: given === least,
      max: given === greatest,
    };
  });
}

/** Checks the rows that `takeFooter` gave against the data, and the last row of the data against the others. */
export function checkSummaries(sheet: Sheet, summaries: readonly Row[], data: Data): void {
  const { source, options, rows } = sheet;
  const below = sheet.lines.count - sheet.end;
  const starts = data.mayStartLater ? [0, 1] : [0];
  const addsUp = (row: Row): boolean =>
    starts
      .map((first) => compare(row, data, [first, data.rows], ROUNDING))
      .some(
        (found) =>
          found.length > 0 &&
          2 * found.filter((equals) => claimsOf(row).some((claim) => equals[claim])).length >= found.length,
      );
  const last = rows[rows.length - 1];
  const isLastTheSums = (): boolean =>
    data.rows > 3 &&
    last.index === sheet.end - 1 &&
    starts
      .map((first) => compare(last, data, [first, data.rows - 1], 1e-6))
      .some((found) => found.length > 1 && found.every(({ sum }) => sum));
  const isLastTheExtremes = (): boolean =>
    mayBeNamed(sheet, last) &&
    compare(last, data, [0, data.rows - 1], 0).every((equals) => equals[claimsOf(last)[0]]);
  const middle = rows.find((row) => /^(?:sub-? ?)?totals?:?$/i.test(labelOf(row)));
  const skipped = summaries.map(({ text }) => describe(text)).join(', ');
  decide(source, {
    given: options.skipFooter === undefined ? undefined : false,
    flags: `--skip-footer ${summaries.length > 0 ? `${below} or --skip-footer ${sheet.lines.count - 1 - summaries[summaries.length - 1].index}` : `${below + 1} or --skip-footer ${below}`}`,
    line: (summaries[0] ?? last).line,
    clues: [
      {
        holds: () => summaries.some(addsUp),
        says: true,
        remark: `skipped ${skipped}, which sums up the rows above`,
      },
      {
        holds: () => summaries.length > 0,
        says: ASK,
        remark: `${skipped} looks like a summary, but the rows above do not give its numbers`,
      },
      {
        holds: () => !sheet.holdsNumbers[0] && isLastTheSums(),
        says: ASK,
        remark: 'the last row has the sums of the others, and may be a total or data',
      },
      {
        holds: isLastTheExtremes,
        says: ASK,
        remark: 'the last row has the extremes of the others, and may be a summary or data',
      },
      {
        holds: isLastTheSums,
        says: false,
        remark: 'read the last row as data, though it has the sums of the others',
      },
    ],
    otherwise: false,
  });
  if (middle)
    source.note(
      `read the row ${describe(labelOf(middle))} as data. If it is a total, remove it.`,
      middle.line,
    );
}
