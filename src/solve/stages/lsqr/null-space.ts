import { randomStream } from '../../../core/random.ts';
import {
  countNonzero,
  distance,
  divided,
  dot,
  maxAbs,
  multiplied,
  norm,
  plusScaled,
  removeParts,
} from '../../../core/vector.ts';
import type { LsqrReport } from '../../../linalg/lsqr.ts';
import { type Probed, probedWith, VANISHED } from '../../accuracy/conditioning.ts';
import type { Run } from '../../control/run.ts';
import { correct } from './correction.ts';
import type { Equilibration } from './equilibration.ts';

/** The most null vectors to look for, since each takes a solve of its own. */
const MAX_NULL_VECTORS = 16;
/** A null vector leaves under this share of what a random one does. */
const NULL_RESIDUAL_RATIO = 1e-11;

/** The solution nearest x0, from any solution x. */
export function nearestTo(x0: Float64Array, x: Float64Array, { nullVectors }: Probed): Float64Array {
  return nullVectors.length > 0 ? plusScaled(x0, 1, removeParts(plusScaled(x, -1, x0), nullVectors)) : x;
}

/** Gives nothing if one start needs over `mostSteps`, or all more than are left, or if the null space is large. */
export async function probeNullSpace(
  run: Run,
  scaled: Equilibration,
  mostSteps: number,
  left: { steps: number },
): Promise<Probed | undefined> {
  const { system } = run.problem;
  const { operator, weights, scales } = scaled;
  if (operator.rows < countNonzero(scales) / operator.parts - MAX_NULL_VECTORS) return undefined;
  const random = randomStream(0);
  const onUnitRows = (image: Float64Array): number => norm(weights ? image : system.onUnitRows(image));
  // Null vectors of WAS and of A, each orthonormal, and a bound on what WA leaves of the latter.
  const [ofScaled, ofA]: Float64Array[][] = [[], []];
  let leftover = 0;

  while (left.steps > 0 && !run.isOver) {
    const drawn = scales.map((scale) => scale && random.normal());
    const start = removeParts(drawn, ofScaled);
    const [rhs] = operator.multiply([multiplied(start, scales)]);
    const floor = operator.epsilon * norm(multiplied(multiplied(start, scales), operator.columnNorms));
    const isDone = ({ residual }: LsqrReport, z: Float64Array): boolean =>
      residual <= floor || distance(start, z) <= VANISHED;
    const maxSteps = Math.min(mostSteps, left.steps);
    const { z, last, steps } = await correct(run, {
      ...scaled,
      rhs,
      mayReorthogonalize: true,
      maxSteps,
      isDone,
    });
    left.steps -= steps;
    if (!last || !isDone(last, z)) return undefined;
    const rest = removeParts(plusScaled(start, -1, z), ofScaled);
    if (norm(rest) <= VANISHED) {
      if (ofScaled.length % operator.parts) return undefined;
      // LSQR leaves at least 1 − (σ·inverseNorm)² of a direction with singular value σ.
      const least = 1 / (2 * last.inverseNorm);
      return probedWith(system, scaled, least, ofA, (leftover * maxAbs(scales)) / least);
    }

    // Only unit rows tell a null vector from one that small rows see. ‖rest‖² is about the number still to be found.
    const whole = multiplied(rest, scales);
    const [image] = operator.multiply([whole]);
    if (!system.rowWeights || !(onUnitRows(image) <= NULL_RESIDUAL_RATIO * onUnitRows(rhs))) return undefined;
    if (ofScaled.length + dot(rest, rest) / 2 > MAX_NULL_VECTORS) return undefined;
    // Without its entries, A is taken to have no null vector that its shape does not force.
    if (!system.A.entries && ofA.length >= (operator.cols - system.nonzeroRows) * operator.parts)
      return undefined;
    const fresh = removeParts(whole, ofA);
    leftover += (norm(image) + floor + leftover * norm(plusScaled(whole, -1, fresh))) / norm(fresh);
    ofScaled.push(divided(rest, norm(rest)));
    ofA.push(divided(fresh, norm(fresh)));
  }
  return undefined;
}
