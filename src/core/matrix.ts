import type { Parts } from './vector.ts';

export interface Shape {
  readonly rows: number;
  readonly cols: number;
  readonly parts: Parts;
}

/** Where a matrix has its entries. */
export interface Structure extends Shape {
  /** Absent for dense rows. Each row's columns rise strictly. */
  readonly sparse?: { readonly indptr: Uint32Array; readonly indices: Uint32Array };
}

/** A matrix of checked shape. `values` may be the caller's own array: never write to it. */
export interface StoredMatrix extends Structure {
  readonly values: Float64Array;
}

/** A real dense matrix that is left in the caller's own float32 array or buffer, by rows. */
export interface Float32Matrix extends Structure {
  readonly floats: Float32Array | GPUBuffer;
}

/** The position of a row's first entry among all entries. The next row's is its end. */
export function rowStart(matrix: Structure, row: number): number {
  return matrix.sparse ? matrix.sparse.indptr[row] : row * matrix.cols;
}

export function rowValues(matrix: StoredMatrix, row: number): Float64Array {
  return matrix.values.subarray(
    rowStart(matrix, row) * matrix.parts,
    rowStart(matrix, row + 1) * matrix.parts,
  );
}

/** The column of the `k`th entry that `row` stores. */
export function columnOf(matrix: StoredMatrix, row: number, k: number): number {
  return matrix.sparse ? matrix.sparse.indices[matrix.sparse.indptr[row] + k] : k;
}

/** Floats in a vector with an entry for each column. */
export function widthOf(matrix: Shape): number {
  return matrix.cols * matrix.parts;
}

/** The rank, unless rows or columns depend on one another. */
export function mostRank({ rows, cols }: Shape): number {
  return Math.min(rows, cols);
}

export function floatCount(matrix: Structure): number {
  return rowStart(matrix, matrix.rows) * matrix.parts;
}

/** The mean number of floats in a row: what one row operation costs. */
export function meanRowLength(matrix: Structure): number {
  return Math.max(1, floatCount(matrix) / matrix.rows);
}

export function entryName(row: number, column: number, name = 'A'): string {
  return `${name}[${row}][${column}] (row ${row}, column ${column}, counting from 0)`;
}

/** The most entries in any row. */
export function longestRow({ sparse, cols }: Structure): number {
  return sparse
    ? sparse.indptr.reduce((most, start, i, all) => Math.max(most, (all[i + 1] ?? start) - start), 0)
    : cols;
}
