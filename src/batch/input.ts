import { counted, describe, InputError, OptionError } from '../core/errors.ts';
import type { RealVector } from '../core/types.ts';
import { expectList, isComplex } from '../core/vector.ts';
import { type BatchJob, MAX_COLS } from './method.ts';

/** `count` matrices one after another in `data`, each by rows. With no `count`, all systems share the one matrix. */
export interface BatchMatrices<Data extends RealVector = RealVector> {
  readonly count?: number;
  readonly rows: number;
  readonly cols: number;
  readonly data: Data;
}

const USE_SOLVE = 'Use solve for each system.';

export function checkBatchShape({ count = 1, rows, cols }: Omit<BatchMatrices, 'data'>): void {
  for (const [name, size] of Object.entries({ count, rows, cols }))
    if (!(Number.isInteger(size) && size >= Number(name !== 'count') && size < 2 ** 31))
      throw new InputError(
        `A.${name} must be a whole number from ${Number(name !== 'count')} to 2^31, but is ${describe(size)}.`,
      );
  if (cols > MAX_COLS)
    throw new InputError(`A has ${cols} columns, but a batch takes at most ${MAX_COLS}. ${USE_SOLVE}`);
}

export function refuseBounds(options: object): void {
  const name = ['lower', 'upper'].find((side) => Object(options)[side] !== undefined);
  if (name) throw new OptionError(`A batch takes no bounds, but '${name}' is given. ${USE_SOLVE}`);
}

/** NaN and infinity are for each system's own result to report. */
function readNumbers(values: unknown, name: string): RealVector {
  if (isComplex(values)) throw new InputError(`${name} is complex, but a batch is real. ${USE_SOLVE}`);
  const list = expectList(values, name);
  const isTyped = ArrayBuffer.isView(list) && typeof list[0] !== 'bigint';
  const bad = isTyped ? -1 : Array.prototype.findIndex.call(list, (value) => typeof value !== 'number');
  if (bad >= 0)
    throw new InputError(
      `${name} must be a flat list of numbers, but ${name}[${bad}] is ${describe(list[bad])}.`,
    );
  return list;
}

export function readBatch(
  A: BatchMatrices,
  rhs: RealVector,
  givenWeights?: RealVector,
): Pick<BatchJob, 'count' | 'rows' | 'cols' | 'sharedMatrix' | 'A' | 'b' | 'weights'> {
  if (Object(A).data === undefined || 'indptr' in A || /^(?:f|col)/i.test(Object(A).order ?? ''))
    throw new InputError(
      'A must be { count, rows, cols, data }, dense and by rows, or without the count if it is shared.',
    );
  checkBatchShape(A);
  const [{ rows, cols }, sharedMatrix] = [A, A.count === undefined];
  const [data, b, weights] = [
    readNumbers(A.data, 'A.data'),
    readNumbers(rhs, 'b'),
    givenWeights && readNumbers(givenWeights, 'weights'),
  ];
  if (sharedMatrix && b.length % rows)
    throw new InputError(`b has ${b.length} entries, which is no multiple of the ${rows} rows of A.`);
  const count = A.count ?? b.length / rows;
  const wanted = [
    ['A.data', data, (A.count ?? 1) * rows * cols],
    ['b', b, count * rows],
    ['weights', weights, count * rows],
  ] as const;
  for (const [name, values, length] of wanted)
    if (values && values.length !== length)
      throw new InputError(
        `${name} has ${values.length} entries, but needs ${length} for ${counted(name === 'A.data' ? (A.count ?? 1) : count, 'system')} of ${rows}×${cols}.`,
      );
  return { count, rows, cols, sharedMatrix, A: data, b, weights };
}
