import { type StoredMatrix, widthOf } from '../../core/matrix.ts';
import type { Precision } from '../../core/precision.ts';
import type { Arena, Fields } from './arena.ts';
import type { Address } from './kernels.ts';

export const FLOAT_ARRAY = { f32: Float32Array, f64: Float64Array } as const;

/** Vectors that assembly/wide.ts takes side by side. */
export const WIDE = 8;

/**
 * Room for a matrix as `System` in assembly/records.ts reads it. The caller fills in the values, their padding and
 * their columns.
 */
export interface MatrixLayout {
  /** Floats in a padded vector or dense row. */
  readonly stride: number;
  readonly vectorBytes: number;
  readonly values: Address;
  readonly valueCount: number;
  readonly columns: Address;
  /** Its record, for passes over the rows as they are stored. */
  readonly system: Address;
  /** Makes a record for unit rows: the stored rows `ids`, each times its scale. */
  withUnitRows(ids: Uint32Array, scales: Float64Array, more?: Partial<Fields<'System'>>): Address;
}

export function layOutMatrix(arena: Arena, matrix: StoredMatrix, precision: Precision): MatrixLayout {
  const { sparse } = matrix;
  const floatBytes = FLOAT_ARRAY[precision].BYTES_PER_ELEMENT;
  const leastBytes = 16 * Math.ceil((widthOf(matrix) * floatBytes) / 16);
  // Rows a power of two apart would crowd into a few sets of the cache when a Gram matrix is summed.
  const vectorBytes = precision === 'f64' && leastBytes % 2048 === 0 ? leastBytes + 32 : leastBytes;
  const stride = vectorBytes / floatBytes;
  const valueCount = sparse ? matrix.values.length : matrix.rows * stride;
  const values = arena.allocate(valueCount * floatBytes);
  const [columns, starts] = sparse
    ? [arena.allocate(sparse.indices.byteLength), arena.copyOf(sparse.indptr)]
    : [0, 0];
  const none = {
    rowCount: 0,
    ids: 0,
    scales: 0,
    rhs: 0,
    parallelSeparation: 0,
    noise: 0,
    streamOffset: 0,
    streamStride: 0,
  };
  const stored = { complex: matrix.parts === 2, vectorBytes, values, columns, starts, ...none };
  const withUnitRows: MatrixLayout['withUnitRows'] = (ids, scales, more) => {
    const rows = { rowCount: ids.length, ids: arena.copyOf(ids), scales: arena.copyOf(scales) };
    return arena.record('System', { ...stored, ...rows, ...more });
  };
  return {
    stride,
    vectorBytes,
    values,
    valueCount,
    columns,
    system: arena.record('System', stored),
    withUnitRows,
  };
}
