// A complete orthogonal decomposition: the rank, and a factor that leads to the solution of least norm.
// The rank is taken with unit columns, and again with unit rows if that leaves doubt, since no scaling can change it.

import type { Algebra, Block } from '../backends/algebra.ts';
import { columnNorms } from '../core/columns.ts';
import { columnsOf, diagonal, indices, type LinearMap, product, scatter, transpose } from '../core/maps.ts';
import { type StoredMatrix, widthOf } from '../core/matrix.ts';
import type { Pause } from '../core/pacing.ts';
import { randomStream } from '../core/random.ts';
import { rowDot } from '../core/rows.ts';
import { abs2 } from '../core/scalar.ts';
import { inverses, norm } from '../core/vector.ts';
import { type Basis, nullVectorWith, readBasis, rowSpaceOf } from './basis.ts';
import { type Factor, nonzeroPlaces, zeroColumnSpace } from './factor.ts';
import type { Selection } from './gather.ts';
import type { Qr } from './qr.ts';
import { BARELY_INDEPENDENT, revealingQr } from './reveal.ts';
import { inverseTriangle, triangle } from './triangle.ts';

export interface Decomposition extends Factor {
  /** Square and orthogonal. Its first columns are the matrix times `inverse`. */
  readonly q: LinearMap;
  /** Where columns depend on one another: like `inverse`, but leading to an x that uses only independent ones. */
  readonly basicInverse?: LinearMap;
  /** Where some columns are barely independent: like `basicInverse`, but without them. */
  readonly coarseInverse?: LinearMap;
  /** The factor for each column under which the rank showed. */
  readonly scales: Float64Array;
}

export interface Source {
  readonly matrix: StoredMatrix;
  readonly columnNorms: Float64Array;
  /** Gives the same with unit rows, or nothing where the rows are of like size already. */
  readonly balanced?: () => Promise<StoredMatrix | undefined>;
}

/** A unit column counts as dependent if less than this is left of it beside the others. */
function rankCutoff({ rows, cols }: Block): number {
  return Number.EPSILON * Math.max(256, rows, cols);
}

/** Factors a selection into `block`, and finds how its columns depend on one another. */
async function findBasis(
  algebra: Algebra,
  selection: Selection,
  block: Block,
  pause: Pause,
): Promise<[Basis, Qr]> {
  const cutoff = rankCutoff(block);
  const qr = await revealingQr(algebra, selection, block, cutoff, pause);
  // The two halves of a complex column have equal pivots, which rounding can put on either side of the cutoff.
  const whole = qr.rank % selection.matrix.parts ? { ...qr, rank: qr.rank - 1, dropped: cutoff } : qr;
  // Rounding noise would tie a large column to small ones that it has nothing to do with.
  return [await readBasis(algebra, selection, block, whole, cutoff / 8, pause), whole];
}

/** Whether the dependent columns are still dependent with the rows at unit norm. Tests one random null vector. */
function holdsOn(basis: Basis, { matrix, scales }: Selection, cutoff: number): boolean {
  const random = randomStream(0);
  const mix = scales.map((scale) => scale * random.normal());
  const x = nullVectorWith(basis, mix);
  const sizes = new Float64Array(matrix.rows).map((_, row) => Math.sqrt(abs2(rowDot(matrix, row, x))));
  return norm(sizes) <= (cutoff / 8) * Math.sqrt(scales.length - basis.columns.length);
}

export async function decompose(algebra: Algebra, source: Source, pause: Pause): Promise<Decomposition> {
  const { matrix } = source;
  const columns = nonzeroPlaces(source.columnNorms);
  const block = algebra.allocate(matrix.rows * matrix.parts, columns.length);
  let [basis, qr] = await findBasis(
    algebra,
    { matrix, columns, scales: inverses(source.columnNorms) },
    block,
    pause,
  );
  let pivots = indices(0, qr.rank);

  const balanced = qr.rank < block.cols && (await source.balanced?.());
  const unitRows = balanced && { matrix: balanced, columns, scales: inverses(columnNorms(balanced)) };
  if (unitRows && !holdsOn(basis, unitRows, rankCutoff(block))) {
    const [other] = await findBasis(algebra, unitRows, block, pause);
    if (other.columns.length >= basis.columns.length) basis = other;
    // Least squares needs the caller's own rows.
    const narrowed = block.part(0, 0, block.rows, basis.columns.length);
    qr = await revealingQr(
      algebra,
      { matrix, columns: basis.columns, scales: basis.scales },
      narrowed,
      0,
      pause,
    );
    pivots = qr.order;
  }

  const { scales, dropped, multiples } = basis;
  const r = block.part(0, 0, pivots.length, pivots.length);
  const pivot = scatter(pivots.length, pivots);
  const place = scatter(widthOf(matrix), basis.columns);
  const toColumns = product(diagonal(scales), place);
  const { toBasis, fromBasis, nullSpace } = multiples
    ? await rowSpaceOf(algebra, multiples, pause)
    : {
        toBasis: product(transpose(place), diagonal(inverses(scales))),
        fromBasis: toColumns,
        nullSpace: zeroColumnSpace(source.columnNorms),
      };
  const solve = product(pivot, inverseTriangle(algebra, r));
  const firm = pivots.findIndex((k, i) => {
    const j = basis.columns[k];
    return Math.abs(r.get(i, i)) < BARELY_INDEPENDENT * scales[j] * source.columnNorms[j];
  });
  const leading = (): LinearMap =>
    product(toColumns, columnsOf(pivot, 0, firm), inverseTriangle(algebra, r.part(0, 0, firm, firm)));
  return {
    coarseInverse: firm > 0 ? leading() : undefined,
    inverse: product(fromBasis, solve),
    basicInverse: multiples && product(toColumns, solve),
    forward: product(triangle(r), transpose(pivot), toBasis),
    nullSpace,
    scales,
    dropped,
    q: qr.q,
  };
}
