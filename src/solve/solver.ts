import type { BackendInfo } from '../backends/backend.ts';
import { selectBackend, solveRepaysGpu } from '../backends/select.ts';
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

/** Keeps A on a back end, folded for the latest weights, and answers one request at a time. */
export class MatrixSolver {
  private opened?: { folding: Folding; prepared: Prepared };

  constructor(
    private readonly A: StoredMatrix,
    private readonly options: Omit<SolveOptions, 'x0'>,
  ) {}

  async backend(terms: Terms): Promise<BackendInfo> {
    return backendOf((await this.open(terms)).prepared);
  }

  async solve(request: Request): Promise<SolveResult> {
    const { prepared, folding } = await this.open(request.terms);
    const results: SolveResult[] = [];
    const loss = await drive(prepared, folding, request, (result) => results.push(result));
    if (loss) throw Object.assign(loss, { partial: results[0] });
    return results[0];
  }

  async solveMany(request: Request): Promise<SolveManyResult> {
    const { prepared, folding } = await this.open(request.terms, request.columns);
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

  close(): void {
    if (this.opened) closePrepared(this.opened.prepared);
    this.opened = undefined;
  }

  private async open(terms: Terms, columns = 1): Promise<{ folding: Folding; prepared: Prepared }> {
    if (this.opened?.folding.serves(terms)) return this.opened;
    this.close();
    const { options } = this;
    const folding = new Folding(this.A, terms);
    const { matrix } = folding;
    // Under a noise level only LSQR runs, and it has no use for a GPU.
    const repaysGpu = solveRepaysGpu(matrix) && (!options.noiseLevel || options.finish === 'none');
    const prepared = await prepareMatrix(
      matrix,
      await selectBackend({ ...options, columns }, matrix, repaysGpu),
      options.pairs,
    );
    this.opened = { folding, prepared };
    return this.opened;
  }
}
