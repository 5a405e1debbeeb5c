// Builds the factors of A, measures what they tell of it, and keeps them for later right-hand sides.
import { MemoryError } from '../core/errors.ts';
import type { StoredMatrix } from '../core/matrix.ts';
import { inverses, spread } from '../core/vector.ts';
import { choleskyFactor } from '../linalg/cholesky.ts';
import { type Decomposition, decompose } from '../linalg/decompose.ts';
import {
  columnsOf,
  diagonal,
  frobeniusNormOf,
  type LinearMap,
  normOf,
  product,
  transpose,
} from '../linalg/maps.ts';
import type { Pause } from '../linalg/qr.ts';
import { sketchMatrix, sketchVector } from '../linalg/sketch.ts';
import { bestSketch } from './costs.ts';
import { type FactorKind, type KnownFactor, ROUNDING, UNDERFLOW } from './findings.ts';
import { withScaledRows } from './fold.ts';
import { type Prepared, storedOf } from './prepared.ts';
import { imageOf } from './products.ts';
import type { Run } from './run.ts';

/** A factor gives a preconditioner N, and no singular value of AN is under this. A sketch comes nearest, at 2/3. */
export const LEAST_SINGULAR_VALUE = 0.5;
/** Rows that differ less than this cannot hide a column from the rank. */
const HARMLESS_ROW_SPREAD = 8;

/** A factor of A preconditions [A; d·I] well if d is at most this many times A's least nonzero singular value. */
const MOST_BORROWED_DAMPING = 8;

type Built = Pick<KnownFactor, 'factor' | 'guess' | 'isBorrowed'>;

class Interruption extends Error {}

/** The least-squares solution for the matrix that was decomposed. */
function solveWith({ inverse, q }: Decomposition, b: Float64Array): Float64Array {
  return inverse.times(columnsOf(q, 0, inverse.cols).transposeTimes(b));
}

/** A row can be large in A, and yet light on the columns of a view. */
function rowSizesOf({ matrix, held, view }: Prepared): Float64Array {
  if (!view || matrix.cols === view.of.matrix.cols) return held.rowNorms;
  const sums = view.entries.times(new Float64Array(view.entries.cols).fill(1));
  return held.rowNorms
    .map((size, row) => sums[row * matrix.parts] ?? size)
    .map((size) => (size < UNDERFLOW ? 0 : size));
}

async function build(kind: FactorKind, prepared: Prepared, pause: Pause): Promise<Built | undefined> {
  const { matrix, held } = prepared;
  const { algebra, columnNorms } = held;
  if (kind === 'cholesky') {
    const factor = await choleskyFactor(matrix, held, pause, prepared.view?.gram);
    return factor && { factor };
  }
  const { size } = bestSketch(prepared);
  const source = kind === 'qr' ? matrix : sketchMatrix(matrix, held, size);
  const balanced = (): StoredMatrix | undefined => {
    const sizes = rowSizesOf(prepared);
    if (spread(sizes) <= HARMLESS_ROW_SPREAD) return undefined;
    const weights = inverses(sizes);
    return kind === 'qr' ? withScaledRows(matrix, weights) : sketchMatrix(matrix, held, size, weights);
  };
  const factor = await decompose(algebra, { matrix: source, columnNorms, balanced }, pause);
  if (kind === 'qr') return { factor, guess: (b) => solveWith(factor, b) };
  // Each entry of a sketch is a long sum, with rounding errors of its own.
  const dropped = factor.dropped + Number.EPSILON * Math.sqrt(matrix.rows / size);
  return {
    factor: { ...factor, dropped },
    guess: (b) => solveWith(factor, sketchVector(b, matrix.parts, size)),
  };
}

/**
 * Under a tiny damping d, a factor of [A; d·I] takes the rounding in A's null space for signal, and magnifies it by
 * 1/d². So the factor of A alone is borrowed where it will serve, since it leaves that space out.
 */
async function buildOrBorrow(kind: FactorKind, prepared: Prepared, pause: Pause): Promise<Built | undefined> {
  const { view, held } = prepared;
  if (!view?.undamped) return build(kind, prepared, pause);
  const free = held.algebra.mark();
  const own = await build(kind, view.undamped(), pause);
  if (!own) return undefined;
  const { factor } = own;
  const isSound = ROUNDING * normOf(product(diagonal(held.columnNorms), factor.inverse)) < 0.01;
  if (isSound && view.damping * normOf(factor.inverse) <= MOST_BORROWED_DAMPING)
    return { factor, isBorrowed: true };
  free();
  return build(kind, prepared, pause);
}

async function measure(prepared: Prepared, built: Built, pause: Pause): Promise<KnownFactor> {
  const { matrix, held, view } = prepared;
  const { inverse, forward, nullSpace, dropped } = built.factor;
  const doubt = ROUNDING + dropped;
  const columns = diagonal(held.columnNorms);
  const normAfterPause = (map: LinearMap): Promise<number> => pause().then(() => normOf(map));
  const inverseNorm = await normAfterPause(inverse);
  const nullNorm = await normAfterPause(product(transpose(nullSpace), columns));
  // Null vectors that were found on unit rows can miss by far more than rounding on A's own, so this is measured.
  // Power iteration would not do: rounding swamps the product with the transpose.
  const factored = (built.isBorrowed && view?.undamped?.()) || prepared;
  const missed =
    nullNorm &&
    frobeniusNormOf({ cols: nullSpace.cols, times: (v) => imageOf(factored, nullSpace.times(v)).rhs });
  return {
    ...built,
    rank: inverse.cols / matrix.parts,
    condition: Math.min(Math.max(1, (await normAfterPause(forward)) * inverseNorm), Number.MAX_VALUE),
    inverseNorm: inverseNorm / LEAST_SINGULAR_VALUE,
    scaledInverseNorm: (await normAfterPause(product(columns, inverse))) / LEAST_SINGULAR_VALUE,
    nullImage: doubt * nullNorm + 2 * missed,
    doubt,
  };
}

/** Whether rounding leaves AN near orthonormal. With rows or columns of very different size, it may not. */
export function canPrecondition({ scaledInverseNorm }: KnownFactor): boolean {
  return ROUNDING * scaledInverseNorm < 0.1;
}

/** Gives nothing if this kind of factor cannot be had or trusted for A, or if a limit ends the run first. */
export function factorOf(kind: 'qr', run: Run): Promise<KnownFactor<Decomposition> | undefined>;
export function factorOf(kind: FactorKind, run: Run): Promise<KnownFactor | undefined>;
export async function factorOf(kind: FactorKind, run: Run): Promise<KnownFactor | undefined> {
  const { prepared } = run.objective;
  const { factors } = prepared.findings;
  if (factors[kind] !== undefined) return factors[kind] ?? undefined;
  const free = prepared.held.algebra.mark();
  const pause = async (): Promise<void> => {
    await run.spend(0, 0);
    if (run.limit()) throw new Interruption();
  };
  try {
    const built = await buildOrBorrow(kind, prepared, pause);
    const known = built && (await measure(prepared, built, pause));
    factors[kind] = known && (kind === 'qr' || canPrecondition(known)) ? known : null;
    await run.spend(0, storedOf(prepared).rows);
  } catch (error) {
    if (error instanceof MemoryError) factors[kind] = null;
    else if (!(error instanceof Interruption)) throw error;
  } finally {
    if (!factors[kind]) free();
  }
  return factors[kind] ?? undefined;
}
