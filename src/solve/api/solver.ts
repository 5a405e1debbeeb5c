import { orElsewhere } from '../../backends/choose.ts';
import { solveTimes, type Times } from '../../backends/costs.ts';
import type { BackendInfo } from '../../backends/engine.ts';
import { type BackendChoice, selectBackend } from '../../backends/select.ts';
import type { StoredMatrix } from '../../core/matrix.ts';
import { breather, Interruption, type Pause, unlessInterrupted } from '../../core/pacing.ts';
import type { Products } from '../../core/read-products.ts';
import { Measurements } from '../accuracy/conditioning.ts';
import { pauseOf } from '../control/budget.ts';
import { scaledDamping } from '../problem/scaling.ts';
import { System } from '../problem/system.ts';
import { keepStarts, type Prepared, solveColumns } from './batches.ts';
import { type OpenMatrix, openProducts, openStored } from './open.ts';
import type { SolveOptions } from './options.ts';
import type { Answerer, Keep, SolveRequest } from './request.ts';
import { type Found, findOutliers, withChoice, withoutRows } from './robust.ts';
import type { Terms } from './terms.ts';

/** Up to about this many columns, a factor of A fits in memory. */
const MAX_SHARED_FACTOR = 10_000;

function areEqual(first?: Float64Array, second?: Float64Array): boolean {
  return first && second ? first.every((value, i) => value === second[i]) : first === second;
}

/**
 * Keeps A open for the latest weights, and what was measured of it for the latest damping. It answers one request at a
 * time.
 */
export class MatrixSolver implements Answerer {
  private opened?: { matrix: OpenMatrix; terms: Terms; choice?: BackendChoice; plain: Prepared };
  /** The algebra frees memory in the reverse order of its use, so this goes before any other kind of solve. */
  private damped?: { prepared: Prepared; free?(): void };

  constructor(
    private readonly A: StoredMatrix | Products,
    private readonly options: Omit<SolveOptions, 'x0'>,
    /** By default it chooses a back end itself. */
    private readonly choice?: BackendChoice,
  ) {}

  open(terms: Terms): Promise<BackendInfo> {
    const pause = breather();
    return this.withPrepared(terms, 1, pause, async ({ matrix, system }) => {
      // The steps that the first solve is likely to take, so that it finds their kernels and buffers ready.
      const dual = (system.damping || terms.bounds) && { damping: system.leastDamping, bounds: terms.bounds };
      const job = { iterates: dual ? 1 : 2, sampling: 'uniform', seed: 0, dual } as const;
      (await system.operator.kaczmarz?.open(job, pause))?.close();
      return matrix.backend();
    });
  }

  close(): void {
    this.opened?.matrix.close();
    [this.opened, this.damped] = [undefined, undefined];
  }

  async answer(request: SolveRequest, keep: Keep): Promise<void> {
    const [{ terms, call, options }, { rows }] = [request, this.A];
    if (!options.outliers) return this.fit(request, keep);
    for (let index = 0; index < request.columns; index++) {
      const [column] = request.take(index, 1);
      const search = (prepared: Prepared): Promise<Found> => findOutliers(prepared, request, column, rows);
      // A limit that ends the search ends the fit too.
      const found = await this.withPrepared(terms, 1, pauseOf(call), search).catch(unlessInterrupted);
      const rest = withoutRows(request, column, index, rows, found?.choice.leftOut ?? []);
      await this.fit(rest, (result) => keep(found ? withChoice(result, found) : result, index));
    }
  }

  private async fit(request: SolveRequest, keep: Keep): Promise<void> {
    const { terms, columns, call } = request;
    try {
      await this.withPrepared(terms, columns, pauseOf(call), async (prepared) => {
        await solveColumns(prepared, request, keep);
        const { loss } = call;
        if (!loss || !this.opened?.choice?.onFailure) return;
        // `'auto'` starts again on the cpu.
        call.loss = undefined;
        throw loss;
      });
    } catch (error) {
      if (!(error instanceof Interruption && 'values' in this.A)) throw error;
      keepStarts(this.A, request, this.options, keep);
    }
  }

  /**
   * Estimated times on the cpu and on a GPU, for choosing a back end. Undefined where the stages that a GPU
   * runs will hardly be used: with a noise level, with bounds but no damping, or where columns can share a factor.
   */
  private times(matrix: StoredMatrix, { damping, bounds }: Terms, columns: number): Times | undefined {
    const { noiseLevel, finish } = this.options;
    const isForOthers = damping
      ? damping.some((value) => value !== damping[0])
      : noiseLevel || bounds || (columns > 1 && matrix.cols <= MAX_SHARED_FACTOR);
    return isForOthers && finish !== 'none' ? undefined : solveTimes(matrix, damping !== undefined, columns);
  }

  private async withPrepared<Result>(
    terms: Terms,
    columns: number,
    pause: Pause,
    work: (prepared: Prepared) => Promise<Result>,
  ): Promise<Result> {
    const { A, options, opened } = this;
    if (opened && !(opened.terms.real === terms.real && areEqual(opened.terms.weights, terms.weights)))
      this.close();
    const run = async (choice?: BackendChoice): Promise<Result> => {
      if (!this.opened || this.opened.choice !== choice) {
        this.close();
        const matrix = choice
          ? await openStored(A as StoredMatrix, terms, choice, pause)
          : openProducts(A as Products, terms, options.backend);
        this.opened = { matrix, terms, choice, plain: this.prepare(matrix) };
      }
      return work(this.preparedFor(this.opened.plain, terms));
    };
    if (!('values' in A)) return run();
    const first =
      this.opened?.choice ??
      this.choice ??
      selectBackend({ ...options, columns, precision: undefined }, A, this.times(A, terms, columns));
    return orElsewhere(await first, run);
  }

  private prepare(matrix: OpenMatrix, damping?: Float64Array): Prepared {
    const system = new System(matrix.operator, damping);
    return { matrix, system, measurements: new Measurements(system), options: this.options };
  }

  private preparedFor(plain: Prepared, terms: Terms): Prepared {
    const damping = terms.damping && scaledDamping(plain.matrix, terms.damping);
    if (this.damped && areEqual(this.damped.prepared.system.damping, damping)) return this.damped.prepared;
    this.damped?.free?.();
    this.damped = damping && {
      prepared: this.prepare(plain.matrix, damping),
      free: plain.system.A.entries?.algebra.mark(),
    };
    return this.damped?.prepared ?? plain;
  }
}
