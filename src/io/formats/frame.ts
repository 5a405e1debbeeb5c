// A table with named columns in JSON, as pandas saves one. It is turned into CSV, and so read as any other table is.
import { describe } from '../../core/errors.ts';
import { Source } from '../source.ts';
import type { Contents, Request } from './format.ts';
import { readTable } from './table.ts';

type Fields = Record<string, unknown>;

const isRecord = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** In the order of the text. That of a parsed object has the keys that are numbers first. */
function keysIn(text: string): string[] {
  const strings = [...text.matchAll(/("(?:\\.|[^"\\])*")\s*(:?)/g)];
  return strings.flatMap(([, string, colon]) => (colon ? JSON.parse(string) : []));
}

/** `order` has the names as far as they are known. Those in `index` are left out. */
function fromRecords(records: Fields[], order: unknown[], index: unknown = []): unknown[][] {
  const keys = new Set(records.flatMap(Object.keys));
  const names = [...new Set([...order.map(String), ...keys])].filter(
    (name) => keys.has(name) && ![index].flat().includes(name),
  );
  return [names, ...records.map((record) => names.map((name) => record[name]))];
}

/**
 * The header and the rows, from the orients 'records', 'table' and 'split'. Nothing for any other JSON. `start` is that
 * of the text.
 */
export function rowsOfFrame(saved: Fields, start: string): unknown[][] | undefined {
  const { columns, name, index, schema, data } = saved;
  if (Array.isArray(saved))
    return saved.length > 0 && saved.every(isRecord) ? fromRecords(saved, keysIn(start)) : undefined;
  if (!Array.isArray(data)) return undefined;
  if (isRecord(schema) && data.every(isRecord)) {
    const fields = [schema.fields].flat().filter(isRecord);
    return fromRecords(
      data,
      fields.map((field) => field.name),
      schema.primaryKey,
    );
  }
  const indexed = (rows: unknown[][]): unknown[][] =>
    Array.isArray(index) ? rows.map((row, i) => [i > 0 ? `${index[i - 1]}` : '', ...row]) : rows;
  if (Array.isArray(columns) && data.every(Array.isArray)) return indexed([columns, ...data]);
  const isSeries = 'name' in saved && !('rows' in saved);
  return isSeries ? indexed([[name ?? 'values'], ...data.map((value) => [value])]) : undefined;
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
  if (values.length > 0 && (values.every(isRecord) || values.every(Number.isFinite)))
    throw source.error(
      "it holds values by their labels, in no sure order. From pandas, save it with orient='split' or 'records'.",
    );
}
