import { randomStream } from '../../core/random.ts';
import { plusScaled } from '../../core/vector.ts';
import { projector, reconstruct } from '../../scan/index.ts';
import { faultIn, type Job, type Outcome, type Place } from '../job.ts';

const [SIZE, ANGLES, DAMPING, TOLERANCE] = [192, 72, 10, 1e-3];
/** Where a ray crosses a line of pixels, in projecting and in projecting back. */
const CROSSING_FLOPS = 12;

/** A slice to the default tolerance. For any y, x = Aᵀy is the exact damped answer to b = Ax + damping²·y. */
export function scanJobs(places: Place[]): Job[] {
  const A = projector({ detectors: SIZE, angles: ANGLES });
  const y = new Float64Array(A.rows).map(randomStream(1).normal);
  const truth = A.multiplyAdjoint(y);
  const sinogram = { rows: ANGLES, cols: SIZE, data: plusScaled(A.multiply(truth), DAMPING ** 2, y) };
  return places.map(({ backend, signal }) => ({
    label: { suite: 'scan', problem: 'parallel beam', rows: A.rows, cols: A.cols, trials: 1 },
    async run(): Promise<Outcome> {
      const result = await reconstruct(sinogram, {
        backend,
        signal,
        damping: DAMPING,
        tolerance: TOLERANCE,
        seed: 1,
      });
      const rays = result.stages.reduce((sum, { rows }) => sum + rows, 0);
      return {
        backend: result.backend,
        bytes: 8 * (A.rows + A.cols) * (rays / A.rows),
        flops: CROSSING_FLOPS * SIZE * rays,
        fault: async () =>
          result.converged ? faultIn(result.x, truth, TOLERANCE) : `it ended as '${result.status}'`,
      };
    },
  }));
}
