// The matrices that the bounds need, summed over the pairs of unit rows a tile at a time.
import { Block } from '../backends/algebra.ts';
import { type StoredMatrix, widthOf } from '../core/matrix.ts';
import { addRow } from '../core/rows.ts';
import { conj } from '../core/scalar.ts';
import { addScaled, dot } from '../core/vector.ts';
import { type Columns, columnsPerPiece, DifferenceSum, gatherRows } from './difference-sum.ts';
import { CLOSE_GAP, exactGap, inverseGap, PairTally } from './pairs.ts';
import type { Subject } from './survey.ts';
import { pairTiles, partnersEach, type Tile } from './tiles.ts';

/** A correlation under this is rounding error, and so is its phase. Any phase gives the same projector there. */
const NO_PHASE = 1e-12;
/** Under this ‖q‖², a pair is close however near the mean row both are. */
const ALWAYS_CLOSE = 1e-10;

export interface PairSums {
  readonly tally: PairTally;
  /** E[Π], in the basis of the columns that were given. */
  readonly projection: Block;
  /**
   * ΩᴴΩ of the paper's Remark 2, up to a factor. Absent if the weights differ, or some correlation is not
   * non-negative.
   */
  readonly differences?: Block;
}

/**
 * Subtracts the mean row from real rows that all point much the same way. Their differences stay the same, and inner
 * products then give those differences with less cancellation.
 */
function centredRows(matrix: StoredMatrix): Columns {
  const mean = new Float64Array(widthOf(matrix));
  for (let r = 0; r < matrix.rows; r++) addRow(matrix, r, { re: 1 / matrix.rows, im: 0 }, mean);
  const isCentred = matrix.parts === 1 && dot(mean, mean) > 0.5;
  return {
    size: mean.length,
    gather(rows, out): void {
      gatherRows(matrix, rows, out);
      for (let j = 0; isCentred && j < rows.length; j++) addScaled(out.column(j), -1, mean);
    },
  };
}

/** `columns` has the rows in any basis. */
export async function sumOverPairs(
  subject: Subject,
  weights: Float64Array,
  columns: Columns,
): Promise<PairSums> {
  const { matrix, held, maxPairs, seed, pause } = subject;
  const [{ algebra }, { parts }, width] = [held, matrix, widthOf(matrix)];
  const each = partnersEach(matrix.rows, maxPairs);
  const rows = Math.min(
    matrix.rows,
    columnsPerPiece(Math.min(each, matrix.rows) * width * parts * parts, 128),
  );
  const most = { rows, partners: Math.min(each, matrix.rows) + rows };
  const centred = centredRows(matrix);
  const tally = new PairTally(weights);
  const projection = new DifferenceSum(algebra, matrix, columns, most);
  const isUniform = weights.every((weight) => weight === 1);
  let differences = isUniform ? new DifferenceSum(algebra, matrix, centred, most) : undefined;
  const stored = differences?.partners ?? algebra.allocate(width, most.partners * parts);
  const products = algebra.allocate(most.partners * parts, rows);
  const [squares, scratch] = [most.partners, width].map((length) => new Float64Array(length));

  /** Adds the pairs of the partner at place `first` with those before it, from its products with them. */
  function addPairs({ partners, counts }: Tile, first: number, found: Float64Array): void {
    // One object serves all pairs, of which there are millions.
    const pair = { first, second: 0, re: 0.5, im: 0.5 };
    for (; pair.second < first; pair.second++) {
      const k = pair.second;
      const meanSquare = (squares[first] + squares[k]) / 2;
      const muRe = 1 - meanSquare + found[k * parts];
      const muIm = parts === 2 ? found[2 * k + 1] : 0;
      const size = Math.sqrt(muRe * muRe + muIm * muIm);
      pair.re = size > NO_PHASE ? muRe / size : 1;
      pair.im = size > NO_PHASE ? muIm / size : 0;
      let gap = parts === 1 && muRe > 0.5 ? 2 * (meanSquare - found[k]) : 2 - 2 * size;
      const isClose = gap < Math.max(ALWAYS_CLOSE, CLOSE_GAP * meanSquare);
      if (isClose) gap = exactGap(matrix, partners[first], partners[k], conj(pair), scratch);
      const count = counts[k] * counts[first];
      const weight = tally.add(partners[first], partners[k], count, muRe, muIm, gap);
      if (!tally.isNonNegative) differences = undefined;
      if (isClose) {
        projection.addClose(pair, weight);
        differences?.addClose(pair, count * inverseGap(gap));
      } else {
        projection.addFar(pair, weight);
        differences?.addFar(pair, count / gap);
      }
    }
  }

  for (const tile of pairTiles(weights, each, rows, seed)) {
    const [count, first] = [tile.partners.length * parts, tile.partners.length - tile.rows.length];
    projection.beginTile(tile);
    if (differences) differences.beginTile(tile);
    else centred.gather(tile.partners, stored);
    for (let k = 0; k < count; k += parts) squares[k / parts] = dot(stored.column(k), stored.column(k));
    const { heap, offset, stride } = stored.part(0, first * parts);
    const found = products.part(0, 0, count, tile.rows.length);
    found.clear();
    algebra.addProducts(
      found,
      stored.part(0, 0, width, count),
      new Block(heap, offset, width, found.cols, stride * parts),
      1,
    );
    for (let i = 0; i < tile.rows.length; i++) {
      addPairs(tile, first + i, found.column(i));
      await pause();
    }
    for (const sum of [projection, differences]) {
      sum?.endTile();
      await pause();
    }
  }
  addScaled(projection.diagonal, 1, tally.ownTerms);
  return {
    tally,
    projection: await projection.total(tally.totalWeight, pause),
    differences: await differences?.total(tally.totalWeight, pause),
  };
}
