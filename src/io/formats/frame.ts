// A table with named columns in JSON, as pandas saves one. It is turned into CSV, and so read as any other table is.
import { describe } from '../../core/errors.ts';
import { Source } from '../source.ts';
import type { Contents, Request } from './format.ts';
import { readTable } from './table.ts';

type Fields = Record<string, unknown>;

const isRecord = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function fromRecords(records: Fields[], index: unknown = []): unknown[][] {
  const names = [...new Set(records.flatMap(Object.keys))].filter((name) => ![index].flat().includes(name));
  return [names, ...records.map((record) => names.map((name) => record[name]))];
}

/** The header and the rows, from the orients 'records', 'table' and 'split'. Nothing for any other JSON. */
export function rowsOfFrame(saved: Fields): unknown[][] | undefined {
  const { columns, name, schema, data } = saved;
  if (Array.isArray(saved)) return saved.length > 0 && saved.every(isRecord) ? fromRecords(saved) : undefined;
  if (!Array.isArray(data)) return undefined;
  if (isRecord(schema) && data.every(isRecord)) return fromRecords(data, schema.primaryKey);
  if (Array.isArray(columns) && data.every(Array.isArray)) return [columns, ...data];
  // A Series.
  return 'name' in saved && !('rows' in saved)
    ? [[name ?? 'values'], ...data.map((value) => [value])]
    : undefined;
}

export function readFrame(file: Source, rows: unknown[][], request: Request): Contents {
  const source = new Source(`${file.name}, as CSV`, file.onNote, file.tolerates, file.gapAdvice);
  const cellOf = (value: unknown, line: number): string => {
    if (typeof value === 'object' && value !== null)
      throw source.error(`a cell holds ${describe(value)}, not one value.`, line);
    return typeof value === 'string'
      ? `"${value.replaceAll('"', '""').replace(/\s/g, ' ')}"`
      : `${value ?? 'NaN'}`;
  };
  const text = rows
    .map((row, i) => row.map((value) => cellOf(i === 0 ? `${value}` : value, i + 1)).join())
    .join('\n');
  const layout = { delimiter: ',', decimal: '.', header: true, skipRows: 0 } as const;
  return readTable(
    { source, bytes: new TextEncoder().encode(text) },
    { ...request, options: { ...request.options, ...layout } },
  );
}

/** JavaScript reorders keys that are numbers, and these two orients cannot be told apart. */
export function refuseNestedFrame(source: Source, saved: Fields): void {
  const values = Object.values(saved);
  if (values.length > 0 && values.every(isRecord))
    throw source.error(
      "it holds objects by column or by row. From pandas, save it with orient='split' or 'records'.",
    );
}
