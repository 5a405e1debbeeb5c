// The steps of backends/kaczmarz.ts, as they are written there.

import { clipped } from '../../core/bounds.ts';
import { type Scalar, scalarAt, scaled, ZERO } from '../../core/scalar.ts';
import { type UnitRows, unitRhs } from '../../core/unit-rows.ts';
import { addScaled, dot } from '../../core/vector.ts';
import {
  CANCELLED_SHARE,
  DEPENDENT_PIVOT,
  type DualForm,
  type Iterate,
  type KaczmarzJob,
  type KaczmarzReport,
  type KaczmarzState,
  type KaczmarzStepper,
  MAX_MOMENTUM,
  pickerFor,
} from '../kaczmarz.ts';
import { Equations, type PairStep } from './equations.ts';

/** A vector, and its inner product with the error. */
interface Direction {
  readonly vector: Float64Array;
  product: number;
}

/** The multiples of the directions that add up to the projection of the error onto their span, by Gram–Schmidt. */
function bestLengths(directions: readonly Direction[]): Float64Array {
  const lengths = new Float64Array(directions.length);
  // Each orthogonal vector is kept with the multiples of the directions that make it.
  const basis: (Direction & { multiples: Float64Array })[] = [];
  for (const [i, direction] of directions.entries()) {
    let { product } = direction;
    const [vector, multiples] = [direction.vector.slice(), lengths.map((_, k) => Number(k === i))];
    const square = dot(vector, vector);
    if (square <= CANCELLED_SHARE * product) continue;
    for (const earlier of basis) {
      const overlap = dot(vector, earlier.vector) / dot(earlier.vector, earlier.vector);
      addScaled(vector, -overlap, earlier.vector);
      addScaled(multiples, -overlap, earlier.multiples);
      product -= overlap * earlier.product;
    }
    if (dot(vector, vector) <= DEPENDENT_PIVOT * square) continue;
    addScaled(lengths, product / dot(vector, vector), multiples);
    basis.push({ vector, product, multiples });
  }
  return lengths;
}

/** One iterate, on the rows of [A, dI] at unit norm. The primal form has d = 0, and no use for y. */
class ReferenceIterate {
  readonly z: Float64Array;
  readonly y: Float64Array;
  readonly equations: Equations;
  squares = 0;
  private lastStep?: Float64Array;

  /** The norms in `rows` are those of the longer rows. */
  constructor(
    private readonly rows: UnitRows,
    private readonly form: DualForm | undefined,
    { rhs, z, dual }: Iterate,
  ) {
    const { ids, norms, matrix } = rows;
    this.z = z.slice();
    this.y = dual ? dual.y.slice() : new Float64Array(rhs.length);
    this.equations = new Equations(rows, unitRhs(rows, rhs));
    if (form)
      this.equations.shift = (r) =>
        scaled(scalarAt(this.y, ids[r], matrix.parts), -(form.damping ** 2) / norms[r]);
  }

  takeStep(drawn: Uint32Array): void {
    const { equations, form, z } = this;
    const { norms } = this.rows;
    const x = clipped(z, form?.bounds);
    const steps = Array.from({ length: drawn.length / 2 }, (_, i) => {
      const [r, s] = drawn.subarray(2 * i);
      const outside = r === s ? 0 : this.dampedShare(r) ** 2 + this.dampedShare(s) ** 2;
      const step = equations.pairStep(r, s, x, outside);
      const [first, second] = step.squares;
      this.squares += form ? first * norms[r] ** 2 + second * norms[s] ** 2 : first + second;
      return step;
    });
    if (steps.length === 1) this.move(drawn, Equations.perRow(steps[0]), 1);
    else this.combine(drawn, steps);
  }

  private combine(drawn: Uint32Array, steps: PairStep[]): void {
    const { form, z } = this;
    // The sums are nearly parallel and the differences nearly orthogonal, so each kind needs its own step length.
    const multiples = [{ alongDifference: ZERO }, { alongSum: ZERO }].map((without) =>
      steps.flatMap((step) => Equations.perRow({ ...step, ...without })),
    );
    const directions = multiples.map((ofRows, kind) => ({
      vector: this.direction(drawn, ofRows),
      product: steps.reduce((sum, { gains }) => sum + gains[kind], 0),
    }));
    // The last step was a projection, so the error is orthogonal to it.
    const all = this.lastStep ? [...directions, { vector: this.lastStep, product: 0 }] : directions;
    let lengths = bestLengths(all);
    if (Math.abs(lengths[2]) > MAX_MOMENTUM) lengths = bestLengths(directions);
    if (form) {
      for (const [kind, ofRows] of multiples.entries()) this.move(drawn, ofRows, lengths[kind]);
      return;
    }
    this.lastStep = new Float64Array(z.length);
    for (const [i, length] of lengths.entries()) addScaled(this.lastStep, length, all[i].vector);
    addScaled(z, 1, this.lastStep);
  }

  /** The entry of a longer row that lies outside A. */
  private dampedShare(row: number): number {
    return (this.form?.damping ?? 0) / this.rows.norms[row];
  }

  /** The change in z, and after it the change in the v of each row drawn. */
  private direction(drawn: Uint32Array, multiples: Scalar[]): Float64Array {
    const vector = new Float64Array(this.z.length + 2 * drawn.length);
    for (const [i, multiple] of multiples.entries()) {
      const { re, im } = scaled(multiple, this.dampedShare(drawn[i]));
      this.equations.add(drawn[i], multiple, vector);
      vector.set([re, im], this.z.length + 2 * i);
    }
    return vector;
  }

  private move(drawn: Uint32Array, multiples: Scalar[], length: number): void {
    const { ids, norms, matrix } = this.rows;
    for (const [i, row] of drawn.entries()) {
      const { re, im } = scaled(multiples[i], length / norms[row]);
      this.equations.add(row, scaled(multiples[i], length), this.z);
      this.y[ids[row] * matrix.parts] += re;
      if (matrix.parts === 2) this.y[2 * ids[row] + 1] += im;
    }
  }
}

export function openKaczmarz(rows: UnitRows, job: KaczmarzJob, wantedPairs: number): KaczmarzStepper {
  const { pairs, pick } = pickerFor(rows, job, wantedPairs);
  const longer = { ...rows, norms: rows.norms.map((size) => Math.hypot(size, job.dual?.damping ?? 0)) };
  let iterates: ReferenceIterate[] = [];
  return {
    pairs,
    capacity: job.iterates,

    load(starts): void {
      iterates = starts.map((start) => new ReferenceIterate(longer, job.dual, start));
    },

    async advance(steps): Promise<KaczmarzReport> {
      const picks = pick(steps);
      for (const [i, iterate] of iterates.entries()) {
        if (steps.startsWindow) [iterate.squares, iterate.equations.leastSeparation] = [0, 4];
        for (let at = 0; steps.isActive[i] && at < picks.length; at += 2 * pairs)
          iterate.takeStep(picks.subarray(at, at + 2 * pairs));
      }
      return {
        squares: iterates.map(({ squares }) => squares),
        leastSeparation: Math.min(...iterates.map(({ equations }) => equations.leastSeparation)),
      };
    },

    async read(): Promise<KaczmarzState> {
      const vectors = iterates.map(({ y, z }) => (job.dual ? y : z).slice());
      return { vector: (i) => vectors[i] };
    },

    close(): void {},
  };
}
