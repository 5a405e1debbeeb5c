import { addScaled, inverses, maxAbs, multiplied, norm } from '../core/vector.ts';
import { lsqr } from './lsqr.ts';
import type { Point } from './problem.ts';
import type { Run } from './run.ts';
import { columnNorms, spread } from './system.ts';

/** Rows or columns whose norms differ by more than this count as badly scaled. */
export const BAD_SPREAD = 100;
/** A basis for reorthogonalising is kept up to this width, at which it takes 32 MiB. */
const MAX_BASIS_WIDTH = 2048;
const MAX_RESTARTS = 8;
/** Without a basis, a run gets this many steps for each column. A restart would lose its progress. */
const STEPS_PER_COLUMN = { full: 100, brief: 4 } as const;
/** A move under this share of ‖x‖ leaves the solution of least norm what it was. */
const NEGLIGIBLE_MOVE = 1e-8;

interface Finding {
  readonly point: Point;
  /**
   * `'rounding'`: the residual cannot be told from zero, though it may be above the tolerance.
   * `'optimal'`: it is clearly not zero, and no x has a smaller one.
   */
  readonly verdict: 'solved' | 'rounding' | 'optimal' | 'open';
}

/** Minimises ‖W(Ax − b)‖ by LSQR, restarted from true residuals. It never takes LSQR's own word for the result. */
export class LeastSquares {
  private readonly columnNorms: Float64Array;
  private readonly columnWeights: Float64Array;
  private readonly rhsSize: number;
  /** A small column can be far off under a small residual, so these are solved down to rounding error. */
  private readonly hasBadColumns: boolean;

  constructor(
    private readonly run: Run,
    private readonly rowWeights?: Float64Array,
  ) {
    this.columnNorms = columnNorms(run.problem.system, rowWeights);
    this.columnWeights = inverses(this.columnNorms);
    this.rhsSize = this.sizeOf(run.problem.origin);
    this.hasBadColumns = spread(this.columnNorms) > BAD_SPREAD;
  }

  /** Unscaled columns come first, since only they lead to the solution of least norm. */
  async minimize(start: Point): Promise<Finding> {
    const { run, rowWeights, hasBadColumns } = this;
    const { rows, cols } = run.problem.system.matrix;
    // Scaled columns are far faster, and give the same answer if there is only one, as a tall matrix usually has.
    const effort = hasBadColumns && rows >= cols ? 'brief' : 'full';
    const unscaled = await run.stage('lsqr', rowWeights ? 'rows' : 'none', () => this.restart(start, effort));
    if (!hasBadColumns) return unscaled;
    const scaled = await run.stage('lsqr', rowWeights ? 'rows and columns' : 'columns', () =>
      this.restart(unscaled.point, 'full', this.columnWeights),
    );
    const move = scaled.point.x.map((value, j) => value - unscaled.point.x[j]);
    if (norm(move) > NEGLIGIBLE_MOVE * norm(scaled.point.x)) run.keepsLeastNorm = false;
    return scaled;
  }

  private async restart(
    start: Point,
    effort: keyof typeof STEPS_PER_COLUMN,
    columnWeights?: Float64Array,
  ): Promise<Finding> {
    const { run } = this;
    const { matrix } = run.problem.system;
    const width = start.x.length;
    const basisFits = width <= MAX_BASIS_WIDTH;
    // The basis is kept from the start if it costs less than the passes over A, and otherwise once LSQR is slow.
    let reorthogonalize = basisFits && width * width <= 2 * matrix.values.length;
    let [point, gradient] = [start, Number.POSITIVE_INFINITY];
    let verdict = this.judgeResidual(point);

    const restarts = effort === 'brief' ? 2 : MAX_RESTARTS;
    for (let attempt = 0; attempt < restarts && verdict === 'open' && !run.limit(); attempt++) {
      const maxSteps = basisFits ? width + 4 : STEPS_PER_COLUMN[effort] * width;
      const { x, ending } = await this.correct(point, maxSteps, reorthogonalize, columnWeights);
      const next = run.check(x);
      if (!Number.isFinite(next.size)) break;
      const nextGradient = this.gradientAt(next);
      verdict = this.judgeResidual(next);
      if (verdict === 'open' && ending === 'optimal' && this.isOptimal(next, nextGradient))
        verdict = 'optimal';

      const improved = this.sizeOf(next) < 0.9 * this.sizeOf(point) || nextGradient < gradient / 2;
      [point, gradient] = [next, nextGradient];
      if (!improved) break;
      reorthogonalize ||= basisFits && ending === 'cut short';
    }
    return { point, verdict };
  }

  private async correct(
    from: Point,
    maxSteps: number,
    reorthogonalize: boolean,
    columnWeights?: Float64Array,
  ): ReturnType<typeof lsqr> {
    const { run, rowWeights } = this;
    const { problem } = run;
    const { operator, matrix } = problem.system;
    const unscale = (v: Float64Array): Float64Array => (columnWeights ? multiplied(v, columnWeights) : v);
    const size = this.sizeOf(from);
    const { x: correction, ending } = await lsqr({
      sweep: (v, u, adjoint) => {
        operator.sweep(unscale(v), u, rowWeights, adjoint);
        adjoint.set(unscale(adjoint));
      },
      rhs: problem.weighted(from.residual, rowWeights),
      width: from.x.length,
      target: Math.max(
        this.hasBadColumns ? 0 : (size * problem.tolerance) / (2 * problem.relativeResidual(from)),
        problem.noiseSize,
        Number.EPSILON * this.rhsSize,
      ),
      maxSteps,
      reorthogonalize,
      proceed: async (estimate) => {
        await run.spend(1, matrix.rows);
        run.report((estimate / size) * from.size);
        return !run.limit();
      },
    });
    const x = from.x.slice();
    addScaled(x, 1, unscale(correction));
    return { x, ending };
  }

  private sizeOf(point: Point): number {
    return this.rowWeights ? point.balancedSize : point.size;
  }

  /** About the error that rounding makes in a residual at this x. */
  private roundingAt({ x }: Point): number {
    return Number.EPSILON * (this.rhsSize + norm(multiplied(x, this.columnNorms)));
  }

  private judgeResidual(point: Point): Finding['verdict'] {
    if (this.run.problem.isWithinNoise(point)) return 'solved';
    const isRounding = this.sizeOf(point) <= 4 * this.roundingAt(point);
    if (this.run.problem.isSolvedAt(point) && (isRounding || !this.hasBadColumns)) return 'solved';
    return isRounding ? 'rounding' : 'open';
  }

  /** The residual's largest component along a unit column: zero at the optimum, whatever the columns' scales. */
  private gradientAt({ residual, x }: Point): number {
    const { problem } = this.run;
    const adjoint = new Float64Array(x.length);
    const weighted = problem.weighted(residual, this.rowWeights);
    problem.system.operator.sweep(new Float64Array(x.length), weighted, this.rowWeights, adjoint);
    return maxAbs(multiplied(adjoint, this.columnWeights));
  }

  /** The second test fails for an x so large that rounding would excuse any gradient. */
  private isOptimal(point: Point, gradient: number): boolean {
    const [size, rounding] = [this.sizeOf(point), this.roundingAt(point)];
    const hasMetTolerance = size <= this.run.problem.tolerance * this.rhsSize;
    return gradient <= 1e-11 * size + 16 * rounding && (rounding <= 1e-3 * size || hasMetTolerance);
  }
}
