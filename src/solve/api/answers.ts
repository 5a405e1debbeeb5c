// Gathers the results of a request's columns into what the caller gets.

import type { Shape } from '../../core/matrix.ts';
import { requireMemory } from '../../core/memory.ts';
import { componentsOf, toResultVector } from '../../core/vector.ts';
import type { Answerer, SolveRequest } from './request.ts';
import type { ColumnResult, SolveManyResult, SolveResult } from './result.ts';

/** Throws the loss of the device, if that cut the call short. */
function orLoss<Result>({ call }: SolveRequest, partial: Result): Result {
  if (call.loss) throw Object.assign(call.loss, { partial });
  return partial;
}

export async function answerOne(solver: Answerer, request: SolveRequest): Promise<SolveResult> {
  const results: SolveResult[] = [];
  await solver.answer(request, (result, column) => results.splice(column, 1, result));
  return orLoss(request, results[0]);
}

export async function answerMany(
  solver: Answerer,
  A: Shape,
  request: SolveRequest,
): Promise<SolveManyResult> {
  const [rows, cols, parts] = [A.cols, request.columns, request.terms.real ? 1 : A.parts];
  requireMemory('The solutions', 16 * rows * cols * parts, 'Give B fewer columns.');
  const [data, columns]: [Float64Array, ColumnResult[]] = [new Float64Array(rows * cols * parts), []];
  let shared!: Pick<SolveResult, 'seed' | 'precision' | 'backend'>;
  await solver.answer(request, ({ x, history: _history, seed, precision, backend, ...result }, column) => {
    for (const [part, values] of componentsOf(x, 'x').entries())
      for (let i = 0; i < rows; i++) data[(i * cols + column) * parts + part] = values[i];
    [columns[column], shared] = [result, { seed, precision, backend }];
  });
  const x = { rows, cols, data: toResultVector(data, parts) };
  return orLoss(request, { x, converged: columns.every(({ converged }) => converged), columns, ...shared });
}
