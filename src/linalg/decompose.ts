// A complete orthogonal decomposition: the rank, and a factor that leads to the solution of least norm.
// The rank is taken with unit columns, and again with unit rows if that leaves doubt, since no scaling can change it.
import type { Algebra, Block } from '../backends/algebra.ts';
import { columnNorms } from '../core/columns.ts';
import { type StoredMatrix, widthOf } from '../core/matrix.ts';
import { inverses, norm } from '../core/vector.ts';
import { type Factor, nonzeroPlaces, zeroColumnSpace } from './factor.ts';
import { gather, type Selection } from './gather.ts';
import { columnsOf, diagonal, indices, type LinearMap, product, scatter, transpose } from './maps.ts';
import { factorQr, type Pause, type Qr } from './qr.ts';
import { inverseTriangle, triangle } from './triangle.ts';

export interface Decomposition extends Factor {
  /** Square and orthogonal. Its first columns are the matrix times `inverse`. */
  readonly q: LinearMap;
}

export interface Source {
  readonly matrix: StoredMatrix;
  readonly columnNorms: Float64Array;
  /** Gives the same with unit rows. Absent where the rows are of like size already. */
  readonly balanced?: () => StoredMatrix;
}

/** Independent columns, and how the others follow from them. */
interface Basis extends Selection {
  /** Row j holds the multiples of the scaled `columns` that add up to column j. Absent if no column depends on others. */
  readonly multiples?: StoredMatrix;
  readonly dropped: number;
}

/** A unit column counts as dependent if less than this is left of it beside the others. */
function rankCutoff({ rows, cols }: Block): number {
  return Number.EPSILON * Math.max(256, rows, cols);
}

class Decomposer {
  constructor(
    private readonly algebra: Algebra,
    private readonly pause: Pause,
  ) {}

  async factor(selection: Selection, block: Block, cutoff: number): Promise<Qr> {
    const unsort = gather(selection, block);
    await this.pause();
    const qr = await factorQr(this.algebra, block, cutoff, this.pause);
    // The two halves of a complex column have equal pivots, which rounding can put on either side of the cutoff.
    const rank = cutoff > 0 ? qr.rank - (qr.rank % selection.matrix.parts) : qr.rank;
    return { ...qr, rank, dropped: rank < qr.rank ? cutoff : qr.dropped, q: product(unsort, qr.q) };
  }

  /** Reads a basis from a finished QR, and overwrites the part of R that lies past the rank. */
  async basisOf(selection: Selection, block: Block, { order, rank, dropped }: Qr): Promise<Basis> {
    const { matrix, scales } = selection;
    const all = order.map((k) => selection.columns[k]);
    const basis = { matrix, scales, columns: all.subarray(0, rank), dropped };
    if (rank === all.length) return basis;

    const values = new Float64Array(scales.length * rank);
    const share = Math.ceil(2 ** 28 / rank ** 2);
    for (let k = rank; k < all.length; k += share) {
      const dependent = block.part(0, k, rank, Math.min(share, all.length - k));
      this.algebra.solveTriangular(block.part(0, 0, rank, rank), dependent, false);
      await this.pause();
    }
    for (const [k, j] of all.entries()) {
      if (k < rank) {
        values[j * rank + k] = 1 / scales[j];
        continue;
      }
      // Rounding noise would tie a large column to small ones that it has nothing to do with.
      const found = block.column(k).subarray(0, rank);
      const kept = found.map((value) => (Math.abs(value) > rankCutoff(block) / 8 ? value : 0));
      basis.dropped = Math.max(basis.dropped, norm(found.map((value, i) => value - kept[i])));
      values.set(
        kept.map((value) => value / scales[j]),
        j * rank,
      );
    }
    return { ...basis, multiples: { rows: scales.length, cols: rank, parts: 1, values } };
  }

  /** With K the transpose of `multiples`, A is its scaled basis times K. Gives K, its pseudoinverse and its null space. */
  async rowSpace(matrix: StoredMatrix): Promise<[LinearMap, LinearMap, LinearMap]> {
    const { rows, cols } = matrix;
    const block = this.algebra.allocate(rows, cols);
    const selection = { matrix, columns: indices(0, cols), scales: new Float64Array(cols).fill(1) };
    const { q, order } = await this.factor(selection, block, 0);
    const [span, t, pivots] = [columnsOf(q, 0, cols), block.part(0, 0, cols), scatter(cols, order)];
    return [
      product(pivots, transpose(triangle(t)), transpose(span)),
      product(span, transpose(inverseTriangle(this.algebra, t)), transpose(pivots)),
      columnsOf(q, cols, rows),
    ];
  }
}

export async function decompose(algebra: Algebra, source: Source, pause: Pause): Promise<Decomposition> {
  const { matrix } = source;
  const decomposer = new Decomposer(algebra, pause);
  const columns = nonzeroPlaces(source.columnNorms);
  const block = algebra.allocate(matrix.rows * matrix.parts, columns.length);
  const unitColumns = { matrix, columns, scales: inverses(source.columnNorms) };
  let qr = await decomposer.factor(unitColumns, block, rankCutoff(block));
  let basis = await decomposer.basisOf(unitColumns, block, qr);
  let pivots = indices(0, qr.rank);

  if (qr.rank < Math.min(block.rows, block.cols) && source.balanced) {
    const balanced = source.balanced();
    const unitRows = { matrix: balanced, columns, scales: inverses(columnNorms(balanced)) };
    const second = await decomposer.factor(unitRows, block, rankCutoff(block));
    if (second.rank >= qr.rank) basis = await decomposer.basisOf(unitRows, block, second);
    // Least squares needs the caller's own rows.
    qr = await decomposer.factor({ ...basis, matrix }, block.part(0, 0, block.rows, basis.columns.length), 0);
    pivots = qr.order;
  }

  const { scales, dropped, multiples } = basis;
  const rank = pivots.length;
  const [r, pivot, place] = [
    block.part(0, 0, rank, rank),
    scatter(rank, pivots),
    scatter(widthOf(matrix), basis.columns),
  ];
  const toColumns = product(diagonal(scales), place);
  const [toBasis, fromBasis, nullSpace] = multiples
    ? await decomposer.rowSpace(multiples)
    : [product(transpose(place), diagonal(inverses(scales))), toColumns, zeroColumnSpace(source.columnNorms)];
  const solve = product(pivot, inverseTriangle(algebra, r));
  const inverse = product(fromBasis, solve);
  return {
    inverse,
    basicInverse: multiples ? product(toColumns, solve) : inverse,
    forward: product(triangle(r), transpose(pivot), toBasis),
    nullSpace,
    scales,
    dropped,
    q: qr.q,
  };
}
