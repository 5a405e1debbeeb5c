import type { BackendInfo } from '../backends/engine.ts';
import { selectRows } from '../core/derived.ts';
import { counted, describe, InputError } from '../core/errors.ts';
import { indices } from '../core/maps.ts';
import { requireMemory } from '../core/memory.ts';
import { checkOptions, numberWhere, oneOf, type Rules } from '../core/options.ts';
import { freshSeed } from '../core/random.ts';
import { checkShape, readMatrix } from '../core/read-matrix.ts';
import type { DenseMatrix, RealMatrixLike, RealVector } from '../core/types.ts';
import { ANY_ROW, expectList, maxAbs, norm } from '../core/vector.ts';
import { progressOf } from '../solve/api/batches.ts';
import { type RunOptions, SOLVE_RULES } from '../solve/api/options.ts';
import type { SolveResult } from '../solve/api/result.ts';
import { readTerms, type Terms } from '../solve/api/terms.ts';
import { callOf, type Limits } from '../solve/control/budget.ts';
import type { SolveProgress } from '../solve/control/log.ts';
import { AXIS_NEEDS, axisShiftOf } from './axis.ts';
import { type Sinogram, scanWarnings } from './checks.ts';
import { chooseScanBackend, type EngineSettings, type ScanJob, solveScan } from './engine.ts';
import {
  defaultDamping,
  GEOMETRY_RULES,
  type Geometry,
  type GeometryOptions,
  geometryOf,
  rayCount,
  readAngles,
} from './geometry.ts';
import { compactBounds, mostPassesFor } from './projector.ts';

/** One sinogram after another in `data`, each by rows. */
export interface SinogramStack extends DenseMatrix<RealVector> {
  readonly count: number;
}

export const SCAN_METHODS = ['kaczmarz', 'fbp'] as const;

export interface ScanOptions extends Omit<GeometryOptions, 'axisShift'>, EngineSettings, Limits {
  /** How far the axis of rotation lies past the middle detector, in detectors. `'auto'` finds it. Default 0. */
  axisShift?: number | 'auto';
  /** `'fbp'`, filtered back projection, is a quick preview with no error estimate. Default `'kaczmarz'`. */
  method?: (typeof SCAN_METHODS)[number];
  /** Adds damping²·‖x‖² to what is minimised. Default: from the geometry. */
  damping?: number;
  /** Bounds on the image: one number for all pixels, or one for each. */
  lower?: number | RealVector;
  upper?: number | RealVector;
  /** One for each ray of a slice, or of the whole stack. A ray that is not finite has weight 0. */
  weights?: RealVector;
  /** The relative error to reach. Default 1e-3. */
  tolerance?: number;
  seed?: number;
  /** A report's `column` is the slice. */
  onProgress?: (progress: SolveProgress<Float64Array>) => void;
}

export interface SliceResult
  extends Pick<
    SolveResult,
    'converged' | 'errorEstimate' | 'residualNorm' | 'relativeResidual' | 'stages' | 'warnings'
  > {
  /** As for `solve`, or `'preview'` for a finished FBP, which does not count as converged. */
  status: SolveResult['status'] | 'preview';
}

/** For a stack, the fields of a slice's result are those of the worst slice, but the residual is over all. */
export interface ScanResult extends SliceResult, Pick<SolveResult, 'seed' | 'backend'> {
  /** The images one after another, each by rows from the top. */
  x: Float64Array;
  size: number;
  axisShift: number;
  damping: number;
  slices: SliceResult[];
}

const DEFAULT_SCAN_TOLERANCE = 1e-3;

function scanRules(): Rules<ScanOptions> {
  const {
    lower,
    upper,
    weights,
    tolerance,
    seed,
    onProgress,
    maxIterations,
    maxPasses,
    maxTime,
    signal,
    backend,
    device,
    threads,
  } = SOLVE_RULES;
  return {
    ...GEOMETRY_RULES,
    axisShift: {
      expected: "a finite number or 'auto'",
      accepts: (value) => value === 'auto' || Number.isFinite(value),
    },
    method: oneOf(SCAN_METHODS),
    damping: numberWhere('a number from 0 to 1e15', (value) => value >= 0 && value <= 1e15),
    ...{
      lower,
      upper,
      weights,
      tolerance,
      seed,
      onProgress,
      maxIterations,
      maxPasses,
      maxTime,
      signal,
      backend,
      device,
      threads,
    },
  };
}

/** Gives how many there are, and each when it is wanted. */
function readSinograms(given: RealMatrixLike | SinogramStack): {
  count: number;
  rows: number;
  cols: number;
  at(index: number): Sinogram;
} {
  if (Object(given).count === undefined) {
    const matrix = readMatrix(given, 1, 'sinogram', ANY_ROW);
    const { rows, cols } = matrix;
    if (matrix.parts === 2) throw new InputError('A sinogram is real, but this one is complex.');
    const data = matrix.sparse ? selectRows(matrix, indices(0, rows)).values : matrix.values;
    return { count: 1, rows, cols, at: () => ({ rows, cols, data }) };
  }
  const { count, rows, cols, data } = given as SinogramStack;
  checkShape('sinogram', rows, cols);
  if (
    !(
      Number.isInteger(count) &&
      count > 0 &&
      expectList(data, 'sinogram.data').length === count * rows * cols
    )
  )
    throw new InputError(
      `sinogram.data has ${data.length} entries, but its count is ${describe(count)} and each slice is ${rows}×${cols}.`,
    );
  const at = (index: number): Sinogram => ({
    rows,
    cols,
    data: new Float64Array(rows * cols).map((_, k) => data[index * rows * cols + k]),
  });
  return { count, rows, cols, at };
}

/**
 * The `axisShift` of a sinogram, or of the middle one of a stack. The angles must cover half a turn, or a whole one for
 * a fan beam.
 */
export function findAxis(sinogram: RealMatrixLike | SinogramStack, options: GeometryOptions = {}): number {
  checkOptions(options, GEOMETRY_RULES);
  const { count, rows, at } = readSinograms(sinogram);
  const shift = axisShiftOf(
    at(count >> 1),
    readAngles(options.angles, rows),
    options.sourceDistance !== undefined,
  );
  if (shift !== undefined) return shift;
  throw new InputError(`${AXIS_NEEDS} Give 'axisShift'.`);
}

/** A ray of weight 0 may hold anything, so it becomes a gap. */
function masked(slice: Sinogram, weights: RealVector | undefined, index: number): Sinogram {
  if (!weights) return slice;
  const first = index * slice.data.length;
  return {
    ...slice,
    data: slice.data.map((value, ray) =>
      weights[(first + ray) % weights.length] === 0 ? Number.NaN : value,
    ),
  };
}

function readScanTerms({ lower, upper, weights }: ScanOptions, geometry: Geometry, count: number): Terms {
  const rays = rayCount(geometry);
  const cols = [lower, upper].some((side) => typeof side === 'object') ? geometry.size ** 2 : 1;
  if (weights && ![rays, count * rays].includes(weights.length))
    throw new InputError(`weights has ${weights.length} entries, but a slice has ${rays} rays.`);
  return readTerms({ lower, upper, weights }, { rows: weights?.length ?? rays, cols, parts: 1 });
}

function worstOf(slices: SliceResult[]): SliceResult {
  const badness = ({ converged, errorEstimate }: SliceResult): number =>
    converged ? Math.min(1, errorEstimate ?? 1) : 2;
  const rhsNorm = norm(
    Float64Array.from(slices, (slice) => slice.residualNorm && slice.residualNorm / slice.relativeResidual),
  );
  const residualNorm = norm(Float64Array.from(slices, (slice) => slice.residualNorm));
  return {
    ...slices.reduce((worst, slice) => (badness(slice) > badness(worst) ? slice : worst)),
    residualNorm,
    relativeResidual: residualNorm && residualNorm / rhsNorm,
    warnings: [...new Set(slices.flatMap(({ warnings }) => warnings))],
  };
}

/**
 * Finds the image x that minimises Σ weights[i]·(a_i·x − b_i)² + damping²·‖x‖² within the bounds, where b is a sinogram
 * with a row for each angle, and a_i·x is the sum of x along ray i. No matrix is stored.
 */
export async function reconstruct(
  sinogram: RealMatrixLike | SinogramStack,
  options: ScanOptions = {},
): Promise<ScanResult> {
  const call = callOf(options, performance.now());
  checkOptions(options, scanRules());
  const { count, rows, cols, at } = readSinograms(sinogram);
  const { angles, sourceDistance, tolerance = DEFAULT_SCAN_TOLERANCE, seed = freshSeed() } = options;
  const axisShift =
    options.axisShift === 'auto'
      ? findAxis(masked(at(count >> 1), options.weights, count >> 1), { angles, sourceDistance })
      : options.axisShift;
  const geometry = geometryOf({ ...options, axisShift }, rows, cols);
  const [isPreview, pixels, rays] = [options.method === 'fbp', geometry.size ** 2, rows * cols];
  const { bounds, weights } = readScanTerms(options, geometry, count);
  const damping = isPreview ? 0 : (options.damping ?? defaultDamping(geometry));
  requireMemory('The images', 8 * (count + 8) * pixels, "Lower 'size', or give fewer slices at a time.");

  const weightsOf = (index: number): Float64Array | undefined =>
    weights?.subarray((index * rays) % weights.length).subarray(0, rays);
  const job: ScanJob = {
    ...{ geometry, damping, tolerance, seed, call, count, isPreview },
    bounds: compactBounds(bounds),
    weightUnit: (weights && maxAbs(weights)) || 1,
    mostPasses: mostPassesFor(true, damping),
    progress: progressOf({ columns: count, options: options as RunOptions }, 1),
    dataOf: (index) => ({ b: at(index).data, weights: weightsOf(index) }),
  };
  const slices: SliceResult[] = [];
  let x: Float64Array = new Float64Array(count > 1 ? count * pixels : 0);
  let backend!: BackendInfo;
  await solveScan(job, await chooseScanBackend(geometry, count, options), options, (result, index) => {
    const { converged, errorEstimate, residualNorm, relativeResidual, stages } = result;
    const status = isPreview && result.status === 'stalled' ? 'preview' : result.status;
    const [slice, ownWeights] = [at(index), weightsOf(index)];
    const gaps = slice.data.reduce(
      (sum, value, ray) => sum + Number(!Number.isFinite(value) && ownWeights?.[ray] !== 0),
      0,
    );
    // The residual of a ray with little weight says nothing of the geometry.
    const warnings = scanWarnings(
      masked(slice, ownWeights, 0),
      converged && !ownWeights ? { ...result, damping } : undefined,
    );
    if (gaps > 0)
      warnings.push(
        `${counted(gaps, 'ray was', 'rays were')} dead or not finite, and so left out.${gaps === rays ? ' That is all of them, so the image is empty.' : ''}`,
      );
    slices[index] = { converged, status, errorEstimate, residualNorm, relativeResidual, stages, warnings };
    if (count > 1) x.set(result.x, index * pixels);
    [x, backend] = [count > 1 ? x : result.x, result.backend];
  });
  return {
    x,
    size: geometry.size,
    axisShift: geometry.axisShift,
    damping,
    ...worstOf(slices),
    slices,
    seed,
    backend,
  };
}
