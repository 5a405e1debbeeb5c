// LSQR (Paige and Saunders, 1982) minimises ‖Bz − r‖ over z, from z = 0. Here B = AN, for a preconditioner N. Golub and
// Kahan's bidiagonalisation gives orthonormal vectors u and v:
//
//     β₁u₁ = r,    α₁v₁ = Bᴴu₁,    βₖ₊₁uₖ₊₁ = Bvₖ − αₖuₖ,    αₖ₊₁vₖ₊₁ = Bᴴuₖ₊₁ − βₖ₊₁vₖ
//
// A rotation in each step updates the best z in the span of the v so far. It needs only products with A, and its
// coefficients are real even for a complex A.
import type { Stepper, Stretch, Timed } from '../backends/stepper.ts';
import type { LinearMap } from '../core/maps.ts';
import { addScaled, divided, dot, norm, scale } from '../core/vector.ts';
import { type Operator, residentVectorOf } from '../operators/operator.ts';

export interface LsqrStart {
  readonly rhs: Float64Array;
  /** Aᴴ times that, if a pass has found it already. */
  readonly adjoint?: Float64Array;
}

/** These come from recurrences, and so go on falling after rounding has stopped the true values. */
export interface LsqrReport extends Timed {
  /** The steps that were taken. There are none left once z is exact. */
  readonly steps: number;
  /** ‖r − Bz‖ and ‖Bᴴ(r − Bz)‖. */
  readonly residual: number;
  readonly gradient: number;
  /** About ‖B‖. */
  readonly matrixNorm: number;
  /** The Frobenius norm of B's inverse within the directions seen so far. */
  readonly inverseNorm: number;
}

/** It reads back z. That is not its whole state, so it cannot resume from there. */
export type LsqrStepper = Stepper<LsqrStart, Stretch, LsqrReport, Float64Array>;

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

/** Each step updates z. */
export function* lsqrSteps(
  A: Operator,
  preconditioner: LinearMap,
  { rhs, adjoint }: LsqrStart,
  z: Float64Array,
  basis?: Float64Array[],
): Generator<Omit<LsqrReport, 'steps'>, void> {
  // The vector u is left at length β, and shrunk by the scaling that the next pass needs anyway.
  const u = residentVectorOf(A, rhs);
  let beta = norm(rhs);
  const [v, w] = [
    divided(preconditioner.transposeTimes(adjoint ?? u.sweep().adjoint), beta),
    new Float64Array(z.length),
  ];
  let alpha = norm(v);
  let [residual, rhoBar, theta, rho, matrixNorm, inverseNorm, inverseColumn] = [beta, alpha, 0, 1, 0, 0, 0];

  while (alpha > 0 && beta > 0) {
    scale(v, 1 / alpha);
    combine(w, -theta / rho, 1, v);
    basis?.push(v.slice());
    const swept = u.sweep(preconditioner.times(v), -alpha / beta);
    beta = swept.size;
    matrixNorm = Math.max(matrixNorm, Math.hypot(alpha, beta));

    rho = Math.hypot(rhoBar, beta);
    const [cosine, sine] = [rhoBar / rho, beta / rho];
    addScaled(z, (cosine * residual) / rho, w);
    residual *= sine;
    inverseColumn = Math.hypot(1, theta * inverseColumn) / rho;
    inverseNorm = Math.hypot(inverseNorm, inverseColumn);

    combine(v, -beta, beta && 1 / beta, preconditioner.transposeTimes(swept.adjoint));
    if (basis) orthogonalize(v, basis);
    alpha = norm(v);
    [theta, rhoBar] = [sine * alpha, -cosine * alpha];
    yield { residual, gradient: residual * Math.abs(rhoBar), matrixNorm, inverseNorm };
  }
}

/**
 * With `reorthogonalize` it keeps every v, and so ends within as many steps as B has columns, at any condition number.
 */
export function openLsqr(A: Operator, preconditioner: LinearMap, reorthogonalize: boolean): LsqrStepper {
  let z: Float64Array;
  let iteration: ReturnType<typeof lsqrSteps>;
  return {
    load(start): void {
      z = new Float64Array(preconditioner.cols);
      iteration = lsqrSteps(A, preconditioner, start, z, reorthogonalize ? [] : undefined);
    },

    async advance({ from, to }): Promise<LsqrReport> {
      let report = { steps: 0, residual: 0, gradient: 0, matrixNorm: 0, inverseNorm: 0 };
      for (let step = from; step < to; step++) {
        const { value } = iteration.next();
        if (value) report = { ...value, steps: report.steps + 1 };
      }
      return report;
    },

    read: async () => z.slice(),
    close(): void {},
  };
}
