import type { RowVector } from '../backends/backend.ts';
import { addScaled, divided, dot, norm, scale } from '../core/vector.ts';
import type { LinearMap } from './maps.ts';

/** Minimise ‖Bz − r‖ over z, where B = AN. */
export interface LsqrTask {
  /** Holds r at the start, and is overwritten. */
  readonly vector: RowVector;
  /** ‖r‖ and Aᴴr. */
  readonly size: number;
  readonly adjoint: Float64Array;
  readonly preconditioner: LinearMap;
  /** Keeps every basis vector, so that it ends within as many steps as B has columns, at any condition number. */
  readonly reorthogonalize: boolean;
}

/** All but z come from recurrences, and so go on falling after rounding has stopped the true values. */
export interface LsqrState {
  /** The next step overwrites it. */
  readonly z: Float64Array;
  /** ‖r − Bz‖ and ‖Bᴴ(r − Bz)‖. */
  readonly residual: number;
  readonly gradient: number;
  /** About ‖B‖. */
  readonly matrixNorm: number;
  /** The Frobenius norm of B's inverse within the directions seen so far. */
  readonly inverseNorm: number;
}

/** y = keep·y + factor·x */
function combine(y: Float64Array, keep: number, factor: number, x: Float64Array): void {
  for (let i = 0; i < y.length; i++) y[i] = keep * y[i] + factor * x[i];
}

function orthogonalize(v: Float64Array, basis: readonly Float64Array[]): void {
  const before = norm(v);
  for (const earlier of basis) addScaled(v, -dot(v, earlier), earlier);
  // After heavy cancellation, what is left is not yet orthogonal.
  if (norm(v) < before / 2) for (const earlier of basis) addScaled(v, -dot(v, earlier), earlier);
}

/** Paige and Saunders's LSQR from z = 0, a pass over A at a time. Its coefficients are real even for complex A. */
export function* lsqrSteps(task: LsqrTask): Generator<LsqrState> {
  const { vector, preconditioner } = task;
  // The vector u is left at length β, and shrunk by the scaling that the next pass needs anyway.
  let [beta, residual] = [task.size, task.size];
  const v = divided(preconditioner.transposeTimes(task.adjoint), beta);
  let alpha = norm(v);
  const [z, w] = [new Float64Array(v.length), new Float64Array(v.length)];
  const basis: Float64Array[] = [];
  let [rhoBar, theta, rho, matrixNorm, inverseNorm, inverseColumn] = [alpha, 0, 1, 0, 0, 0];

  while (alpha > 0 && beta > 0) {
    scale(v, 1 / alpha);
    combine(w, -theta / rho, 1, v);
    if (task.reorthogonalize) basis.push(v.slice());
    const { size, adjoint } = vector.sweep(preconditioner.times(v), -alpha / beta);
    beta = size;
    matrixNorm = Math.max(matrixNorm, Math.hypot(alpha, beta));

    rho = Math.hypot(rhoBar, beta);
    const [cosine, sine] = [rhoBar / rho, beta / rho];
    addScaled(z, (cosine * residual) / rho, w);
    residual *= sine;
    inverseColumn = Math.hypot(1, theta * inverseColumn) / rho;
    inverseNorm = Math.hypot(inverseNorm, inverseColumn);

    combine(v, -beta, beta && 1 / beta, preconditioner.transposeTimes(adjoint));
    if (task.reorthogonalize) orthogonalize(v, basis);
    alpha = norm(v);
    [theta, rhoBar] = [sine * alpha, -cosine * alpha];
    yield { z, residual, gradient: residual * Math.abs(rhoBar), matrixNorm, inverseNorm };
  }
}
