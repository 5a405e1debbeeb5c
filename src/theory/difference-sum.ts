// A sum of outer products over pairs of rows, as products of matrices.
// A row a is held as the column v = conj(a). A complex one is two real columns: v, and i·v.
import type { Algebra, Block } from '../backends/algebra.ts';
import { floatColumn } from '../core/columns.ts';
import { indices } from '../core/maps.ts';
import { rowStart, rowValues, type StoredMatrix } from '../core/matrix.ts';
import type { Pause } from '../core/pacing.ts';
import { addScaled } from '../core/vector.ts';
import type { Tile } from './tiles.ts';

/** Multiply-adds between pauses. */
const PIECE_WORK = 2 ** 28;

export function columnsPerPiece(workEach: number, most: number): number {
  return Math.max(4, Math.min(most, Math.floor(PIECE_WORK / workEach)));
}

/** Writes the columns of some rows into the first of `out`. */
export function gatherRows(matrix: StoredMatrix, rows: Uint32Array, out: Block): void {
  const { parts, values, sparse } = matrix;
  const heap = out.heap();
  for (const [i, row] of rows.entries()) {
    const [start, at] = [rowStart(matrix, row) * parts, out.offset + i * parts * out.stride];
    if (sparse) out.part(0, i * parts, out.rows, parts).clear();
    else if (parts === 1) heap.set(rowValues(matrix, row), at);
    for (let k = start, end = rowStart(matrix, row + 1) * parts; k < end && (sparse || parts === 2); k++) {
      const j = floatColumn(matrix, start, k);
      heap[at + j] = parts === 2 && j & 1 ? -values[k] : values[k];
      if (parts === 2) heap[at + out.stride + (j ^ 1)] = values[k];
    }
  }
}

/** The rows of a matrix in some basis, each as `size` numbers. */
export interface Columns {
  readonly size: number;
  gather(rows: Uint32Array, out: Block): void;
}

/** The places of two rows among a tile's partners, and the phase τ that turns the second towards the first. */
export interface Pair {
  first: number;
  second: number;
  re: number;
  im: number;
}

/** Σ weight·q·qᴴ over pairs with q = v_r − τ·v_s. It is kept as Σ v·yᴴ over rows, so that nothing is larger than A. */
export class DifferenceSum {
  /** The multiple of v that each y still lacks. */
  readonly diagonal: Float64Array;
  /** The columns of the partners of the tile in hand. */
  readonly partners: Block;
  private tile: Omit<Tile, 'counts'> = { rows: new Uint32Array(), partners: new Uint32Array() };
  /** Good until the tile ends. */
  private heap: Float64Array = new Float64Array();
  private readonly images: Block;
  /** The multiple of each partner that goes into the y of each of the tile's rows. */
  private readonly couplings: Block;
  private readonly difference: Float64Array;

  constructor(
    private readonly algebra: Algebra,
    private readonly matrix: StoredMatrix,
    private readonly columns: Columns,
    most: { rows: number; partners: number },
  ) {
    const { rows, parts } = matrix;
    this.diagonal = new Float64Array(rows);
    this.partners = algebra.allocate(columns.size, most.partners * parts);
    this.images = algebra.allocate(columns.size, rows * parts);
    this.couplings = algebra.allocate(most.partners * parts, most.rows * parts);
    this.difference = new Float64Array(columns.size);
  }

  beginTile(tile: Tile): void {
    this.tile = tile;
    this.heap = this.couplings.heap();
    this.columns.gather(tile.partners, this.partners);
  }

  /** Only the symmetric part of the sum counts, so one y takes both cross terms. */
  addFar({ first, second, re, im }: Pair, weight: number): void {
    const { couplings, tile, matrix, heap } = this;
    const at =
      couplings.offset +
      matrix.parts * ((first - tile.partners.length + tile.rows.length) * couplings.stride + second);
    this.diagonal[tile.partners[first]] += weight;
    this.diagonal[tile.partners[second]] += weight;
    heap[at] = -2 * weight * re;
    if (matrix.parts === 1) return;
    heap[at + 1] = -2 * weight * im;
    heap[at + couplings.stride] = 2 * weight * im;
    heap[at + couplings.stride + 1] = -2 * weight * re;
  }

  /** For rows so close that those terms would cancel. */
  addClose({ first, second, re, im }: Pair, weight: number): void {
    const { images, partners, difference } = this;
    const { parts } = this.matrix;
    const [r, s] = [this.tile.partners[first], this.tile.partners[second]];
    for (let part = 0; part < parts; part++) {
      const across = part ? im : -im;
      difference.set(partners.column(first * parts + part));
      addScaled(difference, -re, partners.column(second * parts + part));
      if (im !== 0) addScaled(difference, across, partners.column(2 * second + 1 - part));
      addScaled(images.column(r * parts + part), weight, difference);
      addScaled(images.column(s * parts + part), -weight * re, difference);
      if (im !== 0) addScaled(images.column(2 * s + 1 - part), weight * across, difference);
    }
  }

  endTile(): void {
    const { algebra, tile, columns } = this;
    const { parts } = this.matrix;
    const free = algebra.mark();
    const couplings = this.couplings.part(0, 0, tile.partners.length * parts, tile.rows.length * parts);
    const sums = algebra.allocate(columns.size, couplings.cols);
    algebra.addCombinations(sums, this.partners.part(0, 0, columns.size, couplings.rows), couplings, 1);
    for (let j = 0; j < sums.cols; j++)
      addScaled(
        this.images.column(tile.rows[Math.floor(j / parts)] * parts + (j % parts)),
        1,
        sums.column(j),
      );
    couplings.clear();
    free();
  }

  /** The upper triangle of the sum, over `divisor`. */
  async total(divisor: number, pause: Pause): Promise<Block> {
    const { algebra, columns, images } = this;
    const [{ size }, { rows, parts }] = [columns, this.matrix];
    const most = columnsPerPiece(size * size * parts, 256);
    const [sum, piece] = [size, most * parts].map((cols) => algebra.allocate(size, cols));
    const turned = algebra.allocate(most * parts, size);
    for (let from = 0; from < rows; from += most) {
      const count = Math.min(most, rows - from) * parts;
      columns.gather(indices(from, from + count / parts), piece);
      for (let k = 0, heap = turned.heap(); k < count; k++) {
        const image = images.column(from * parts + k);
        addScaled(image, this.diagonal[from + Math.floor(k / parts)], piece.column(k));
        for (let j = 0; j < size; j++) heap[turned.offset + k + j * turned.stride] = image[j];
      }
      algebra.addCombinations(sum, piece.part(0, 0, size, count), turned.part(0, 0, count), 0.5 / divisor);
      await pause();
    }
    for (let j = 0; j < size; j++) for (let i = 0; i <= j; i++) sum.set(i, j, sum.get(i, j) + sum.get(j, i));
    return sum;
  }
}
