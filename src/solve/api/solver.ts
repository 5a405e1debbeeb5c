import { solveTimes, type Times } from '../../backends/costs.ts';
import type { BackendInfo } from '../../backends/engine.ts';
import { type BackendChoice, orElsewhere, selectBackend } from '../../backends/select.ts';
import type { StoredMatrix } from '../../core/matrix.ts';
import { requireMemory } from '../../core/memory.ts';
import { breather, Interruption, type Pause, unlessInterrupted } from '../../core/pacing.ts';
import type { Products } from '../../core/read-products.ts';
import { componentsOf, toResultVector } from '../../core/vector.ts';
import { Measurements } from '../accuracy/conditioning.ts';
import { pauseOf } from '../control/budget.ts';
import { scaledDamping } from '../problem/scaling.ts';
import { System } from '../problem/system.ts';
import { type Keep, keepStarts, type Prepared, solveColumns } from './batches.ts';
import { type OpenMatrix, openProducts, openStored } from './open.ts';
import type { SolveOptions } from './options.ts';
import { type GivenMatrix, refuseRowOptions, type SolveRequest } from './request.ts';
import type { ColumnResult, SolveManyResult, SolveResult } from './result.ts';
import { type Found, findOutliers, withChoice, withoutRows } from './robust.ts';
import type { Terms } from './terms.ts';

/** Up to about this many columns, a factor of A fits in memory. */
const MAX_SHARED_FACTOR = 10_000;

/** Throws the loss of the device, if that cut the call short. */
function orLoss<Result>({ call }: SolveRequest, partial: Result): Result {
  if (call.loss) throw Object.assign(call.loss, { partial });
  return partial;
}

function areEqual(first?: Float64Array, second?: Float64Array): boolean {
  return first && second ? first.every((value, i) => value === second[i]) : first === second;
}

/**
 * Keeps A open for the latest weights, and what was measured of it for the latest damping. It answers one request at a
 * time.
 */
export class MatrixSolver {
  private opened?: { matrix: OpenMatrix; terms: Terms; choice?: BackendChoice; plain: Prepared };
  /** The algebra frees memory in the reverse order of its use, so this goes before any other kind of solve. */
  private damped?: { prepared: Prepared; free?(): void };

  constructor(
    private readonly A: GivenMatrix,
    private readonly options: Omit<SolveOptions, 'x0'>,
  ) {
    refuseRowOptions(A, options);
  }

  /** Checks and uploads A. */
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

  async solve(request: SolveRequest): Promise<SolveResult> {
    const results: SolveResult[] = [];
    await this.answer(request, (result, column) => results.splice(column, 1, result));
    return orLoss(request, results[0]);
  }

  async solveMany(request: SolveRequest): Promise<SolveManyResult> {
    const [rows, cols, parts] = [this.A.cols, request.columns, request.terms.real ? 1 : this.A.parts];
    requireMemory('The solutions', 16 * rows * cols * parts, 'Give B fewer columns.');
    const [data, columns]: [Float64Array, ColumnResult[]] = [new Float64Array(rows * cols * parts), []];
    let shared!: Pick<SolveResult, 'seed' | 'backend'>;
    await this.answer(request, ({ x, history: _history, seed, backend, ...result }, column) => {
      for (const [part, values] of componentsOf(x, 'x').entries())
        for (let i = 0; i < rows; i++) data[(i * cols + column) * parts + part] = values[i];
      [columns[column], shared] = [result, { seed, backend }];
    });
    const x = { rows, cols, data: toResultVector(data, parts) };
    return orLoss(request, { x, converged: columns.every(({ converged }) => converged), columns, ...shared });
  }

  close(): void {
    this.opened?.matrix.close();
    [this.opened, this.damped] = [undefined, undefined];
  }

  private async answer(request: SolveRequest, keep: Keep): Promise<void> {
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
      keepStarts(this.A, request, keep);
    }
  }

  /**
   * Estimated times on the cpu and on a GPU, for choosing a back end. Undefined where 2SRK, the only stage that a GPU
   * runs, will hardly be used: with a noise level, with bounds but no damping, or where columns can share a factor.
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
      this.opened?.choice ?? selectBackend({ ...options, columns }, A, this.times(A, terms, columns));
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
