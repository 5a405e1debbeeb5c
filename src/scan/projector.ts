// A scan's A as an operator that `solve` takes. It brings its own solver, which takes steps on whole angles.

import type { BackendInfo } from '../backends/engine.ts';
import type { Bounds } from '../core/bounds.ts';
import { OptionError } from '../core/errors.ts';
import { checkOptions, wholeNumber } from '../core/options.ts';
import { freshSeed } from '../core/random.ts';
import type { Products } from '../core/read-products.ts';
import { readVector } from '../core/read-vector.ts';
import type { LinearOperator, RealVector } from '../core/types.ts';
import { maxAbs } from '../core/vector.ts';
import { progressOf } from '../solve/api/batches.ts';
import type { SolveOptions } from '../solve/api/options.ts';
import { type Answerer, OWN_SOLVER, type OwnSolver } from '../solve/api/request.ts';
import { MatrixSolver } from '../solve/api/solver.ts';
import { DEFAULT_TOLERANCE } from '../solve/problem/goal.ts';
import { chooseScanBackend, openStepper, type ScanJob, solveScan } from './engine.ts';
import { GEOMETRY_RULES, type Geometry, type GeometryOptions, geometryOf, rayCount } from './geometry.ts';
import { backProject, project } from './rays.ts';
import type { SliceData } from './slice.ts';

export interface ProjectorOptions extends Omit<GeometryOptions, 'angles'> {
  detectors: number;
  /** In radians, or how many to spread evenly over half a turn. */
  angles: RealVector | number;
}

export interface Projector extends LinearOperator<Float64Array> {
  multiply(x: RealVector): Float64Array;
  multiplyAdjoint(y: RealVector): Float64Array;
}

/** With LSQR to follow, the steps give way sooner. */
const MOST_PASSES = { followed: 300, alone: 3000 };

export function mostPassesFor(isAlone: boolean, damping: number): number {
  // With no damping, noise keeps the steps from ever getting there.
  return isAlone && damping > 0 ? MOST_PASSES.alone : MOST_PASSES.followed;
}

/** One entry for all pixels, where that will do. */
export function compactBounds(bounds: Bounds | undefined): Bounds | undefined {
  const isEven =
    bounds && [bounds.lower, bounds.upper].every((side) => side.every((value) => value === side[0]));
  return isEven ? { lower: bounds.lower.slice(0, 1), upper: bounds.upper.slice(0, 1) } : bounds;
}

/** What the steps on angles cannot finish goes to the stages that need only products, from the start. */
function scanSolver(geometry: Geometry, products: Products, options: Omit<SolveOptions, 'x0'>): Answerer {
  const unfit = (['pairs', 'kernel'] as const).find((name) => options[name] !== undefined);
  if (unfit)
    throw new OptionError(`Option '${unfit}' has no use with a projector, whose steps take whole angles.`);
  const byProducts = new MatrixSolver(products, {
    backend: options.backend === 'reference' ? 'reference' : 'auto',
  });
  return {
    async open(): Promise<BackendInfo> {
      const choice = await chooseScanBackend(geometry, 1, options);
      const stepper = await openStepper(choice, geometry, 1, options);
      stepper.close();
      return { ...stepper.describe(), reason: choice.reason };
    },

    async answer(request, keep): Promise<void> {
      const { terms, call, columns } = request;
      const {
        tolerance = DEFAULT_TOLERANCE[options.precision ?? 'f64'],
        seed = freshSeed(),
        finish,
        outliers,
        noiseLevel,
      } = request.options;
      if (request.buffers.b || request.buffers.out)
        throw new OptionError('A projector takes arrays, and no GPUBuffer.');
      const [damping, isAlone] = [terms.damping?.[0] ?? 0, finish === 'none'];
      const isEven = terms.damping?.every((value) => value === damping);
      if (outliers || noiseLevel || !(isEven || isAlone)) return byProducts.answer(request, keep);
      const unfinished: number[] = [];
      const job: ScanJob = {
        ...{ geometry, damping, tolerance, seed, call, count: columns, isPreview: false },
        bounds: compactBounds(terms.bounds),
        weightUnit: (terms.weights && maxAbs(terms.weights)) || 1,
        mostPasses: mostPassesFor(isAlone, damping),
        progress: progressOf(request, 1),
        dataOf(index): SliceData {
          const [{ b, x0 }] = request.take(index, 1);
          return { b, weights: terms.weights, x0: maxAbs(x0) > 0 ? x0 : undefined };
        },
      };
      await solveScan(job, await chooseScanBackend(geometry, columns, options), options, (result, index) => {
        keep(result, index);
        if (result.status === 'stalled' && !isAlone) unfinished.push(index);
      });
      for (const index of unfinished)
        await byProducts.answer({ ...request, columns: 1, take: () => request.take(index, 1) }, (result) =>
          keep(result, index),
        );
    },

    close: () => byProducts.close(),
  };
}

/** The A of a scan, with a row for each angle and, within that, each detector. x is the image, row by row. */
export function projector(options: ProjectorOptions): Projector {
  const count = typeof options?.angles === 'number' ? options.angles : options?.angles?.length;
  const COUNT = wholeNumber(1, 2 ** 20);
  checkOptions({ ...options, angles: count }, { ...GEOMETRY_RULES, detectors: COUNT, angles: COUNT });
  if (!(count && options.detectors))
    throw new OptionError("A projector needs the options 'detectors' and 'angles'.");
  const geometry = geometryOf(
    { ...options, angles: typeof options.angles === 'number' ? undefined : options.angles },
    count,
    options.detectors,
  );
  const shape = { rows: rayCount(geometry), cols: geometry.size ** 2, parts: 1 } as const;
  const multiply = (x: unknown): Float64Array => project(geometry, readVector(x, 'x', shape, 'cols'));
  const multiplyAdjoint = (y: unknown): Float64Array =>
    backProject(geometry, readVector(y, 'y', shape, 'rows'));
  const own: OwnSolver = {
    ...shape,
    openSolver: (given) => scanSolver(geometry, { ...shape, multiply, multiplyAdjoint }, given),
  };
  return Object.defineProperty(
    { rows: shape.rows, cols: shape.cols, multiply, multiplyAdjoint },
    OWN_SOLVER,
    { value: own },
  );
}
