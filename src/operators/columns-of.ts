// Some columns of a real A. Its products read the whole of A, and only a QR needs it written out.
import type { RowVector, Sweep } from '../backends/backend.ts';
import { selectColumns } from '../core/derived.ts';
import { scatter } from '../core/maps.ts';
import type { StoredMatrix } from '../core/matrix.ts';
import { once } from '../core/once.ts';
import type { Entries, Gram, Operator } from './operator.ts';

function selectEntries(entries: Entries, columns: Uint32Array): Entries {
  return {
    ...entries,
    write: once(() => selectColumns(entries.write(), columns)),

    async gram(pause): Promise<Gram> {
      const whole = await entries.gram(pause);
      return (j) => scatter(columns[j] + 1, columns.subarray(0, j + 1)).transposeTimes(whole(columns[j]));
    },

    sketch(size, weights): StoredMatrix {
      const free = entries.algebra.mark();
      const sketch = selectColumns(entries.sketch(size, weights), columns);
      free();
      return sketch;
    },
  };
}

/** `columns` is in rising order. */
export function columnsOperator(A: Operator, columns: Uint32Array): Operator {
  const { times: spread, transposeTimes: select } = scatter(A.cols, columns);
  const { rowVector, entries } = A;
  return {
    ...A,
    cols: columns.length,
    multiply: (xs) => A.multiply(xs.map(spread)),
    multiplyAdjoint: (ys) => A.multiplyAdjoint(ys).map(select),
    columnNorms: select(A.columnNorms),
    rowVector:
      rowVector &&
      ((y, weights): RowVector => {
        const whole = rowVector(y, weights);
        return {
          sweep(x, keep): Sweep {
            const { size, adjoint } = whole.sweep(x && spread(x), keep);
            return { size, adjoint: select(adjoint) };
          },
          read: whole.read,
        };
      }),
    kaczmarz: undefined,
    entries: entries && selectEntries(entries, columns),
  };
}
