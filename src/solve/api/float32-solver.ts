import { orElsewhere } from '../../backends/choose.ts';
import { solveTimes } from '../../backends/costs.ts';
import type { BackendInfo } from '../../backends/engine.ts';
import type { ResidentMatrix } from '../../backends/resident.ts';
import { type BackendChoice, selectBackend } from '../../backends/select.ts';
import { MAX_DEVICE_LOSSES } from '../../backends/stepper.ts';
import { BackendError, DeviceLostError, InputError } from '../../core/errors.ts';
import { roundedToFloat32 } from '../../core/float32.ts';
import type { Float32Matrix, StoredMatrix } from '../../core/matrix.ts';
import { breather } from '../../core/pacing.ts';
import { settingsOf } from './batches.ts';
import { withRealX } from './open.ts';
import type { RunOptions, SolveOptions } from './options.ts';
import type { Answerer, Keep, SolveRequest } from './request.ts';
import { obstacleTo, solveResident, warmUp } from './resident.ts';
import { MatrixSolver } from './solver.ts';
import type { Terms } from './terms.ts';

/**
 * Answers requests at precision `'f32'`. On a device all the work stays there. Elsewhere the data is rounded to
 * float32, and solved as usual.
 */
export class Float32Solver implements Answerer {
  private choice?: BackendChoice;
  private resident?: { readonly matrix: ResidentMatrix; readonly real: boolean };
  private onHost?: MatrixSolver;

  constructor(
    private readonly A: StoredMatrix | Float32Matrix,
    private readonly options: Omit<SolveOptions, 'x0'>,
  ) {}

  open(terms: Terms): Promise<BackendInfo> {
    return this.withMatrix(terms, 1, this.options, {
      onHost: (solver) => solver.open(terms),
      onDevice: (matrix, backend) => warmUp(matrix, terms).then(() => backend),
    });
  }

  answer(request: SolveRequest, keep: Keep): Promise<void> {
    const { terms, columns, options, call } = request;
    const rounded: SolveRequest['take'] = (first, count) =>
      request.take(first, count).map(({ b, x0 }) => ({ b: new Float64Array(roundedToFloat32(b, 'b')), x0 }));
    const settings = settingsOf(this.options, request, this.A.rows);
    return this.withMatrix(terms, columns, options, {
      onHost: (solver) => solver.answer({ ...request, take: rounded }, keep),
      onDevice: async (matrix, backend) => {
        await solveResident(matrix, backend, request, settings, keep);
        const { loss } = call;
        if (!loss || this.options.device) return;
        call.loss = undefined;
        throw loss;
      },
    });
  }

  close(): void {
    this.resident?.matrix.close();
    this.onHost?.close();
    [this.resident, this.onHost] = [undefined, undefined];
  }

  private async withMatrix<Result>(
    terms: Terms,
    columns: number,
    wanted: Pick<RunOptions, 'outliers' | 'sampling'>,
    work: {
      onHost(solver: MatrixSolver): Promise<Result>;
      onDevice(matrix: ResidentMatrix, backend: BackendInfo): Promise<Result>;
    },
  ): Promise<Result> {
    const { A, options } = this;
    const run = async (choice: BackendChoice, losses = 0): Promise<Result> => {
      const { reside } = choice.backend;
      if (choice !== this.choice || (reside && this.resident?.real !== terms.real)) this.close();
      this.choice = choice;
      if (!reside) {
        this.onHost ??= new MatrixSolver(this.widened(), options, choice);
        return work.onHost(this.onHost);
      }
      try {
        this.resident ??= {
          matrix: await reside(terms.real ? withRealX(A as StoredMatrix, terms) : A, breather()),
          real: terms.real,
        };
        return await work.onDevice(this.resident.matrix, {
          ...this.resident.matrix.describe(),
          reason: choice.reason,
        });
      } catch (error) {
        if (!(error instanceof BackendError)) throw error;
        // After a refused command, or on a new device, nothing that was uploaded can be relied on.
        this.close();
        if (/Buffer.* while destroyed/.test(error.message))
          throw new InputError("The GPUBuffer of A, b or 'out' has been destroyed.", { cause: error });
        if (!(error instanceof DeviceLostError) || options.device || losses === MAX_DEVICE_LOSSES)
          throw error;
        return run(choice, losses + 1);
      }
    };
    const times = obstacleTo(wanted) ? undefined : solveTimes(A, terms.damping !== undefined, columns, 'f32');
    return orElsewhere(this.choice ?? (await selectBackend({ ...options, columns }, A, times)), run);
  }

  private widened(): StoredMatrix {
    const { rows, cols, parts, sparse } = this.A;
    const floats =
      'floats' in this.A ? (this.A.floats as Float32Array) : roundedToFloat32(this.A.values, 'A');
    return { rows, cols, parts, sparse, values: new Float64Array(floats) };
  }
}
