import type { BackendInfo } from '../backends/backend.ts';
import { solveTimes, type Times } from '../backends/model.ts';
import { orElsewhere, type Selection, selectBackend } from '../backends/select.ts';
import type { StoredMatrix } from '../core/matrix.ts';
import { requireMemory } from '../core/memory.ts';
import { componentsOf, toResultVector } from '../core/vector.ts';
import { drive } from './drive.ts';
import { Folding } from './fold.ts';
import type { SolveOptions } from './options.ts';
import { backendOf, closePrepared, type Prepared, prepareMatrix } from './prepared.ts';
import type { Request } from './request.ts';
import type { ColumnResult, SolveManyResult, SolveResult } from './result.ts';
import type { Terms } from './terms.ts';

/** Up to about this many columns, a factor of A fits in memory. */
const MAX_SHARED_FACTOR = 10_000;

async function answerOne(prepared: Prepared, folding: Folding, request: Request): Promise<SolveResult> {
  const results: SolveResult[] = [];
  const loss = await drive(prepared, folding, request, (result) => results.push(result));
  if (loss) throw Object.assign(loss, { partial: results[0] });
  return results[0];
}

async function answerMany(prepared: Prepared, folding: Folding, request: Request): Promise<SolveManyResult> {
  const [{ cols: rows, parts }, cols] = [prepared.matrix, request.columns];
  requireMemory('The solutions', 16 * rows * cols * parts, 'Give B fewer columns.');
  const data = new Float64Array(rows * cols * parts);
  const columns: ColumnResult[] = [];
  let seed = 0;
  const loss = await drive(prepared, folding, request, (result) => {
    const { x, history: _history, backend: _backend, seed: usedSeed, ...column } = result;
    for (const [part, values] of componentsOf(x, 'x').entries())
      for (let i = 0; i < rows; i++) data[(i * cols + columns.length) * parts + part] = values[i];
    columns.push(column);
    seed = usedSeed;
  });
  const result = {
    x: { rows, cols, data: toResultVector(data, parts) },
    converged: columns.every(({ converged }) => converged),
    columns,
    seed,
    backend: backendOf(prepared),
  };
  if (loss) throw Object.assign(loss, { partial: result });
  return result;
}

/** Keeps A on a back end, folded for the latest weights, and answers one request at a time. */
export class MatrixSolver {
  private opened?: { folding: Folding; selection: Selection; prepared: Prepared };

  constructor(
    private readonly A: StoredMatrix,
    private readonly options: Omit<SolveOptions, 'x0'>,
  ) {}

  backend(terms: Terms): Promise<BackendInfo> {
    return this.withPrepared(terms, 1, async (prepared) => backendOf(prepared));
  }

  solve(request: Request): Promise<SolveResult> {
    return this.withPrepared(request.terms, 1, (...opened) => answerOne(...opened, request));
  }

  solveMany(request: Request): Promise<SolveManyResult> {
    return this.withPrepared(request.terms, request.columns, (...opened) => answerMany(...opened, request));
  }

  close(): void {
    if (this.opened) closePrepared(this.opened.prepared);
    this.opened = undefined;
  }

  /**
   * Estimated times on the cpu and on a GPU, for choosing a back end. Undefined where 2SRK, the only stage that a GPU
   * runs, will hardly be used: with a noise level, with bounds but no damping, or where columns can share a factor.
   */
  private times(matrix: StoredMatrix, { damping, bounds }: Terms, columns: number): Times | undefined {
    const { noiseLevel, finish } = this.options;
    const isForOthers =
      noiseLevel || (!damping && (bounds || (columns > 1 && matrix.cols <= MAX_SHARED_FACTOR)));
    return isForOthers && finish !== 'none' ? undefined : solveTimes(matrix, damping > 0, columns);
  }

  private async withPrepared<Result>(
    terms: Terms,
    columns: number,
    work: (prepared: Prepared, folding: Folding) => Promise<Result>,
  ): Promise<Result> {
    if (!this.opened?.folding.serves(terms)) this.close();
    const folding = this.opened?.folding ?? new Folding(this.A, terms);
    const { matrix } = folding;
    const first =
      this.opened?.selection ??
      (await selectBackend({ ...this.options, columns }, matrix, this.times(matrix, terms, columns)));
    return orElsewhere(first, async (selection) => {
      if (this.opened?.selection !== selection) {
        this.close();
        this.opened = {
          folding,
          selection,
          prepared: await prepareMatrix(matrix, selection, this.options.pairs),
        };
      }
      return work(this.opened.prepared, folding);
    });
  }
}
