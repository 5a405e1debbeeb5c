// CSV, TSV and space-separated text. This is the whole list of what is decided about a table, in order.
import { chooseColumns, hasTripletNames, usedColumns } from '../columns.ts';
import { FORMATS_ADVICE, FormatError } from '../source.ts';
import { decideDecimal, decideDelimiter } from '../table/dialect.ts';
import { checkSummaries, takeFooter } from '../table/footer.ts';
import { Lines } from '../table/lines.ts';
import { readNumbers } from '../table/numbers.ts';
import { decideRoles } from '../table/roles.ts';
import { Sheet } from '../table/sheet.ts';
import { doubtAbout, settle, takeHeader } from '../table/top.ts';
import type { Contents, File, Format, Request } from './format.ts';

export function readTable({ source, bytes }: Pick<File, 'source' | 'bytes'>, request: Request): Contents {
  const { options, role, knowsLength, groupColumn } = request;
  const wantsVector = role !== 'A';
  const lines = new Lines(source, bytes, options.skipRows);

  // --delimiter
  const sheet = new Sheet(source, lines, decideDelimiter(source, lines, options, wantsVector), options);
  // --skip-footer
  const summaries = takeFooter(sheet);
  // --skip-rows, --header
  const header = takeHeader(sheet);
  // --index-column
  const isTriplets = options.triplets ?? (!wantsVector && hasTripletNames(header?.cells));
  const roles = decideRoles(sheet, header, wantsVector, isTriplets, groupColumn);
  // --header, for a first row of numbers
  const doubt = options.header !== undefined || isTriplets ? undefined : doubtAbout(sheet, roles, header);
  const isSkipped = doubt !== undefined && !knowsLength && settle(source, doubt);
  if (isSkipped) sheet.dropTop(1);
  const names = isSkipped && doubt.kind === 'header' ? doubt.cells : roles.names;
  // --columns
  const columnNames = names && roles.numbers.map((j) => names[j]);
  const textColumns = names?.filter((name, j) => name && (j < roles.labels || roles.texts.includes(j)));
  const used = usedColumns(
    chooseColumns(
      source,
      { count: roles.numbers.length, columnNames, textColumns },
      isTriplets ? {} : options,
    ),
  );
  const places = roles.numbers.map((place, j) => (used.has(j) ? place : -1));
  // --decimal
  const { decimal, doubtfulPoint } = decideDecimal(sheet, roles.numbers);

  const { matrix, gaps } = readNumbers(
    sheet,
    { ...roles, hasHeader: header !== undefined || isSkipped, decimal, places },
    bytes.length,
  );
  checkSummaries(sheet, summaries, {
    ...matrix,
    places,
    decimal,
    mayStartLater: knowsLength && doubt !== undefined,
  });
  const groups: string[] | undefined = roles.group === undefined ? undefined : [];
  if (groups) sheet.forEachRow(({ text }) => groups.push(sheet.cellsOf(text)[roles.group as number] ?? ''));
  return {
    matrix,
    groups,
    labels:
      roles.labels > 0
        ? sheet.column(
            0,
            sheet.rows.filter(({ index }, i) => index === sheet.first + i),
          )
        : undefined,
    columnNames,
    textColumns,
    decimal,
    doubtfulPoint,
    gaps,
    doubt: knowsLength ? doubt : undefined,
  };
}

/** In a table, however odd, most lines have a number and many have little else. */
function isProse(start: string): boolean {
  const lines = start.split(/[\r\n]+/).filter((line) => /\w/.test(line));
  const shares = lines.map((line) => {
    const words = line.split(/[\s,;|"]+/).filter(Boolean);
    return words.filter((word) => /^[-+(]?\.?\d/.test(word)).length / words.length;
  });
  const [some, mostly] = [0, 0.5].map((least) => shares.filter((share) => share > least).length);
  if (some === 0) return lines.length >= 10 || /\w+ \w+ \w+/.test(start);
  return lines.length >= 10 && 2 * some < lines.length && 10 * mostly < lines.length;
}

export const table: Format = {
  isMine: () => true,
  read(file, request): Contents {
    try {
      return readTable(file, request);
    } catch (error) {
      // Advice on one of its lines would mislead.
      if (!(error instanceof FormatError) || !isProse(file.start())) throw error;
      throw file.source.error(`this is not a table of numbers. ${FORMATS_ADVICE}`);
    }
  },
};
