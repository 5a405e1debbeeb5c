// Builds the factors of A, measures what they tell of it, and keeps them for later right-hand sides.

import { scaledRows } from '../../../core/derived.ts';
import { MemoryError } from '../../../core/errors.ts';
import {
  columnsOf,
  diagonal,
  frobeniusNormOf,
  type LinearMap,
  normOf,
  product,
  transpose,
} from '../../../core/maps.ts';
import type { StoredMatrix } from '../../../core/matrix.ts';
import { Interruption, type Pause } from '../../../core/pacing.ts';
import { UNDERFLOW } from '../../../core/precision.ts';
import { sketchVector } from '../../../core/sketch.ts';
import { rowNorms } from '../../../core/unit-rows.ts';
import { inverses, norm, spread } from '../../../core/vector.ts';
import { choleskyFactor } from '../../../linalg/cholesky.ts';
import { type Decomposition, decompose } from '../../../linalg/decompose.ts';
import { type Entries, mapOf, type Operator } from '../../../operators/operator.ts';
import { type Factored, type FactorKind, LEAST_SINGULAR_VALUE } from '../../accuracy/conditioning.ts';
import type { Proposal } from '../../accuracy/proposal.ts';
import { pauseOf } from '../../control/budget.ts';
import type { Run } from '../../control/run.ts';
import type { Problem } from '../../problem/problem.ts';
import type { System } from '../../problem/system.ts';
import { bestSketch } from './choice.ts';

/** Rows that differ less than this cannot hide a column from the rank. */
const HARMLESS_ROW_SPREAD = 8;
/** A factor of A preconditions [A; d·I] well if d is at most this many times A's least nonzero singular value. */
const MOST_BORROWED_DAMPING = 8;

type Built = Pick<Factored, 'factor' | 'guess' | 'isOfUndampedA'>;

/** The least-squares solution for the matrix that was decomposed. */
function solveWith({ inverse, q }: Decomposition, b: Float64Array): Float64Array {
  return inverse.times(columnsOf(q, 0, inverse.cols).transposeTimes(b));
}

async function build(kind: FactorKind, A: Operator, pause: Pause): Promise<Built | undefined> {
  const entries = A.entries as Entries;
  if (kind === 'cholesky') {
    const factor = await choleskyFactor(A, entries, pause);
    return factor && { factor };
  }
  const { size } = bestSketch(A);
  const balanced = async (): Promise<StoredMatrix | undefined> => {
    // A row can be large in A, and yet light on the columns in hand.
    const sizes = rowNorms(entries.materialize()).map((value) => (value < UNDERFLOW ? 0 : value));
    if (spread(sizes) <= HARMLESS_ROW_SPREAD) return undefined;
    const weights = inverses(sizes);
    return kind === 'qr' ? scaledRows(entries.materialize(), weights, pause) : entries.sketch(size, weights);
  };
  const matrix = kind === 'qr' ? entries.materialize() : entries.sketch(size);
  const factor = await decompose(entries.algebra, { matrix, columnNorms: A.columnNorms, balanced }, pause);
  if (kind === 'qr') return { factor, guess: (b) => solveWith(factor, b) };
  // Each entry of a sketch is a long sum, with rounding errors of its own.
  const dropped = factor.dropped + A.epsilon * Math.sqrt(A.rows / size);
  return { factor: { ...factor, dropped }, guess: (b) => solveWith(factor, sketchVector(b, A.parts, size)) };
}

/**
 * Under a tiny damping d, a factor of [A; d·I] takes the rounding in A's null space for signal, and magnifies it by
 * 1/d². So the factor of A alone is borrowed where it will serve, since it leaves that space out.
 */
async function buildOrBorrow(kind: FactorKind, system: System, pause: Pause): Promise<Built | undefined> {
  const { A, operator, leastDamping, rounding } = system;
  if (!system.isBarelyDamped) return build(kind, operator, pause);
  const free = A.entries?.algebra.mark();
  const own = await build(kind, A, pause);
  if (!own) return undefined;
  const { factor } = own;
  const isSound = rounding * normOf(product(diagonal(operator.columnNorms), factor.inverse)) < 0.01;
  if (isSound && leastDamping * normOf(factor.inverse) <= MOST_BORROWED_DAMPING)
    return { factor, isOfUndampedA: true };
  free?.();
  return build(kind, operator, pause);
}

async function measure(system: System, built: Built, pause: Pause): Promise<Factored> {
  const { inverse, forward, nullSpace, dropped } = built.factor;
  const factored = built.isOfUndampedA ? system.A : system.operator;
  const perturbation = system.rounding + dropped;
  const columns = diagonal(system.operator.columnNorms);
  const normAfterPause = (map: LinearMap): Promise<number> => pause().then(() => normOf(map));
  const inverseNorm = await normAfterPause(inverse);
  const nullNorm = nullSpace.cols && (await normAfterPause(product(transpose(nullSpace), columns)));
  // Null vectors that were found on unit rows can miss by far more than rounding on A's own, so this is measured.
  // Power iteration would not do: rounding swamps the product with the transpose.
  const missed = nullNorm && frobeniusNormOf(product(mapOf(factored), nullSpace));
  return {
    rank: inverse.cols / factored.parts,
    condition: Math.min(Math.max(1, (await normAfterPause(forward)) * inverseNorm), Number.MAX_VALUE),
    inverseNorm: inverseNorm / LEAST_SINGULAR_VALUE,
    scaledInverseNorm: (await normAfterPause(product(columns, inverse))) / LEAST_SINGULAR_VALUE,
    nullImage: {
      given: (factored.epsilon / 2) * nullNorm + 2 * missed,
      perturbed: perturbation * nullNorm + 2 * missed,
    },
    perturbation,
    ...built,
  };
}

/** Whether rounding leaves AN near orthonormal. With rows or columns of very different size, it may not. */
export function canPrecondition({ rounding }: System, { scaledInverseNorm }: Factored): boolean {
  return rounding * scaledInverseNorm < 0.1;
}

/** Gives nothing if this kind of factor cannot be had or trusted for A, or if a limit ends the run first. */
export function factorOf(kind: 'qr', run: Run): Promise<Factored<Decomposition> | undefined>;
export function factorOf(kind: FactorKind, run: Run): Promise<Factored | undefined>;
export async function factorOf(kind: FactorKind, run: Run): Promise<Factored | undefined> {
  const [{ system }, { factors }] = [run.problem, run.measurements];
  if (factors[kind] !== undefined) return factors[kind] ?? undefined;
  const free = system.A.entries?.algebra.mark();
  const pause = pauseOf(run.budget.call);
  try {
    const built = await buildOrBorrow(kind, system, pause);
    const known = built && (await measure(system, built, pause));
    factors[kind] = known && (kind === 'qr' || canPrecondition(system, known)) ? known : null;
    await run.spend(0, system.A.rows);
  } catch (error) {
    if (error instanceof MemoryError) factors[kind] = null;
    else if (!(error instanceof Interruption)) throw error;
  } finally {
    if (!factors[kind]) free?.();
  }
  return factors[kind] ?? undefined;
}

/**
 * Whether to keep the x of an earlier stage. Once A is factored a new x costs little, so the old one must have several
 * correct digits and no drift into the null space.
 */
export function isWorthKeeping({ goal }: Problem, { point, error, nullPart }: Proposal): boolean {
  const size = norm(point.x);
  return (error ?? Infinity) <= Math.max(1e-3, goal.errorAllowance / 100) * size && nullPart <= 1e-10 * size;
}

/** An x this near to optimal, in units of what rounding explains, is not worth another round. */
export function isRefined({ suboptimality = 1 }: Proposal): boolean {
  return suboptimality <= 1 / 8;
}
