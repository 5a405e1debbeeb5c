// Some columns of a real A. Its products read the whole of A, and only a QR needs it written out.
import type { ResidentVector, Sweep } from '../backends/backend.ts';
import { selectColumns } from '../core/derived.ts';
import { scatter } from '../core/maps.ts';
import type { StoredMatrix } from '../core/matrix.ts';
import { once } from '../core/once.ts';
import type { Entries, Gram, Operator } from './operator.ts';

function selectEntries(entries: Entries, columns: Uint32Array): Entries {
  return {
    ...entries,
    materialize: once(() => selectColumns(entries.materialize(), columns)),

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
  const { times: embed, transposeTimes: restrict } = scatter(A.cols, columns);
  const { residentVector, entries } = A;
  return {
    ...A,
    cols: columns.length,
    multiply: (xs) => A.multiply(xs.map(embed)),
    multiplyAdjoint: (ys) => A.multiplyAdjoint(ys).map(restrict),
    columnNorms: restrict(A.columnNorms),
    residentVector:
      residentVector &&
      ((y, weights): ResidentVector => {
        const whole = residentVector(y, weights);
        return {
          sweep(x, keep): Sweep {
            const { size, adjoint } = whole.sweep(x && embed(x), keep);
            return { size, adjoint: restrict(adjoint) };
          },
          read: whole.read,
        };
      }),
    kaczmarz: undefined,
    openLsqr: undefined,
    entries: entries && selectEntries(entries, columns),
  };
}
