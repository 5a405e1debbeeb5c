import { addScaled, divided, dot, norm, scale } from '../core/vector.ts';

/**
 * LSQR stops when ‖Aᴴr‖ is under this times ‖A‖‖r‖. The caller's tolerance would be too loose: on an
 * ill-conditioned matrix a small gradient can hide a large removable residual. Much tighter, and LSQR would
 * take rounding error for rank.
 */
const OPTIMAL_GRADIENT = 1e-14;

interface LsqrTask {
  /** u += Av, then `adjoint` = Aᴴu. */
  sweep(v: Float64Array, u: Float64Array, adjoint: Float64Array): void;
  readonly rhs: Float64Array;
  readonly width: number;
  /** The residual norm at which to stop. */
  readonly target: number;
  readonly maxSteps: number;
  /** Keeps every basis vector, so that it ends within `width` steps at any condition number. */
  readonly reorthogonalize: boolean;
  /** Called after each step with the estimated residual norm. Stops the run by giving false. */
  proceed(residualNorm: number): Promise<boolean>;
}

interface LsqrOutcome {
  readonly x: Float64Array;
  readonly ending: 'target' | 'optimal' | 'cut short';
}

function orthogonalize(v: Float64Array, basis: readonly Float64Array[]): void {
  const before = norm(v);
  for (const earlier of basis) addScaled(v, -dot(v, earlier), earlier);
  // After heavy cancellation, what is left is not yet orthogonal.
  if (norm(v) < before / 2) for (const earlier of basis) addScaled(v, -dot(v, earlier), earlier);
}

/** Paige and Saunders's LSQR from x = 0. Its coefficients are real even for complex A. */
export async function lsqr(task: LsqrTask): Promise<LsqrOutcome> {
  const x = new Float64Array(task.width);
  const adjoint = new Float64Array(task.width);
  let residualNorm = norm(task.rhs);
  const u = divided(task.rhs, residualNorm);
  task.sweep(x, u, adjoint);
  let alpha = norm(adjoint);
  if (alpha === 0) return { x, ending: 'optimal' };
  const v = divided(adjoint, alpha);
  const w = v.slice();
  const basis: Float64Array[] = [];
  // u is left at length β, and shrunk by the scaling that the next step needs anyway.
  let [beta, rhoBar, matrixNorm] = [1, alpha, 0];

  for (let step = 0; step < task.maxSteps; step++) {
    if (task.reorthogonalize) basis.push(v.slice());
    scale(u, -alpha / beta);
    task.sweep(v, u, adjoint);
    beta = norm(u);
    matrixNorm = Math.max(matrixNorm, Math.hypot(alpha, beta));

    const rho = Math.hypot(rhoBar, beta);
    const [cosine, sine] = [rhoBar / rho, beta / rho];
    addScaled(x, (cosine * residualNorm) / rho, w);
    residualNorm *= sine;
    const proceed = await task.proceed(residualNorm);
    if (residualNorm <= task.target) return { x, ending: 'target' };

    scale(v, -beta);
    addScaled(v, 1 / beta, adjoint);
    if (task.reorthogonalize) orthogonalize(v, basis);
    alpha = norm(v);
    if (alpha * Math.abs(cosine) <= OPTIMAL_GRADIENT * matrixNorm) return { x, ending: 'optimal' };
    if (!proceed) break;
    scale(v, 1 / alpha);
    scale(w, (-sine * alpha) / rho);
    addScaled(w, 1, v);
    rhoBar = -cosine * alpha;
  }
  return { x, ending: 'cut short' };
}
