// A view is the matrix [A; d·I] on some of A's columns, where d is the damping. Least squares on a view is the damped
// problem with the other entries of x fixed, so any stage can solve it. Passes over a view read A itself; only a QR
// needs it written out.
import type { Block } from '../backends/algebra.ts';
import type { HeldMatrix, RowVector } from '../backends/backend.ts';
import { rowStart, type StoredMatrix, widthOf } from '../core/matrix.ts';
import { sketchPlace } from '../core/random.ts';
import { addScaled, concatenated, inverses, maxAbs, norm, spread } from '../core/vector.ts';
import { gramOf } from '../linalg/cholesky.ts';
import { magnitudes } from '../linalg/magnitudes.ts';
import { indices, product, scatter } from '../linalg/maps.ts';
import type { Pause } from '../linalg/qr.ts';
import { type Findings, ROUNDING } from './findings.ts';
import { type Prepared, UNEVEN } from './prepared.ts';

/**
 * No singular value of a view is under d. If no column is longer than this many times d, that fact bounds the error
 * well enough, and no probe is needed.
 */
const WELL_DAMPED = 1e3;
/** Under this share of the longest column, d is too small to keep rounding out of a null space. */
const BARELY_DAMPED = 1e-4;

/** `columns` is in rising order, and indexes floats: a complex column has two. */
function writeOut(A: StoredMatrix, columns: Uint32Array, damping: number): StoredMatrix {
  const { parts } = A;
  const cols = columns.length / parts;
  const rows = A.rows + (damping ? cols : 0);
  const places = new Int32Array(A.cols).fill(-1);
  for (let j = 0; j < cols; j++) places[columns[j * parts] / parts] = j;
  const entries = A.sparse ? A.sparse.indices.length + cols : rows * cols;
  const values = new Float64Array(entries * parts);
  const sparse = A.sparse && { indptr: new Uint32Array(rows + 1), indices: new Uint32Array(entries) };
  let count = 0;
  const append = (row: number, column: number): number => {
    if (!sparse) return (row * cols + column) * parts;
    sparse.indices[count] = column;
    return count++ * parts;
  };
  for (let row = 0; row < rows; row++) {
    if (row >= A.rows) values[append(row, row - A.rows)] = damping;
    else {
      for (let start = rowStart(A, row), end = rowStart(A, row + 1), k = start; k < end; k++) {
        const column = places[A.sparse ? A.sparse.indices[k] : k - start];
        if (column < 0) continue;
        for (let part = 0, at = append(row, column); part < parts; part++)
          values[at + part] = A.values[k * parts + part];
      }
    }
    if (sparse) sparse.indptr[row + 1] = count;
  }
  return { rows, cols, parts, values: sparse ? values.subarray(0, count * parts) : values, sparse };
}

function heldView({ matrix: A, held }: Prepared, columns: Uint32Array, damping: number): HeldMatrix {
  const { rows, parts } = A;
  const [width, place] = [widthOf(A), scatter(widthOf(A), columns)];
  /** The entry in the damping's row for float j, which is weighted like any other row. */
  const dampingAt = (j: number, weights?: Float64Array): number =>
    weights ? damping * weights[rows + (j >>> (parts - 1))] : damping;
  return {
    ...held,
    products: undefined,
    // Those of A's whole rows: any scaling serves that evens the rows out.
    rowNorms: concatenated(Float64Array, [
      held.rowNorms,
      new Float64Array(damping && columns.length / parts).fill(damping),
    ]),
    columnNorms: place.transposeTimes(held.columnNorms).map((size) => Math.hypot(size, damping)),

    rowVector(y, weights): RowVector {
      const [head, tail] = [
        held.rowVector(y.subarray(0, rows * parts), weights?.subarray(0, rows)),
        y.slice(rows * parts),
      ];
      return {
        sweep(x, keep = 1): ReturnType<RowVector['sweep']> {
          const swept = head.sweep(x && place.times(x), keep);
          const adjoint = place.transposeTimes(swept.adjoint);
          for (let j = 0; j < tail.length; j++) {
            if (x) tail[j] = keep * tail[j] + dampingAt(j, weights) * x[j];
            adjoint[j] += dampingAt(j, weights) * tail[j];
          }
          return { size: Math.hypot(swept.size, norm(tail)), adjoint };
        },

        read: () => concatenated(Float64Array, [head.read(), tail]),
      };
    },

    addSketch(out, keys, size, weights): void {
      const free = held.algebra.mark();
      const whole = held.algebra.allocate(keys.length * size * width, 1);
      held.addSketch(whole, keys, size, weights?.subarray(0, rows));
      const rowOf = (block: Block, row: number, length: number): Float64Array =>
        block.part(row * length, 0, length).column(0);
      for (let row = 0; row < keys.length * size; row++)
        addScaled(rowOf(out, row, columns.length), 1, place.transposeTimes(rowOf(whole, row, width)));
      free();
      for (const [section, key] of keys.entries()) {
        for (let j = 0; damping && j < columns.length; j += parts) {
          const at = sketchPlace(rows + j / parts, key, size);
          rowOf(out, section * size + (at >>> 1), columns.length)[j] +=
            (at & 1 ? -1 : 1) * dampingAt(j, weights);
        }
      }
    },
  };
}

/** AᴴA is summed once, and serves every damping and every choice of columns. */
async function viewGram(
  prepared: Prepared,
  columns: Uint32Array,
  damping: number,
  pause: Pause,
): Promise<Block> {
  const { matrix, held, findings } = prepared;
  if (!findings.gram) {
    const free = held.algebra.mark();
    const whole = await gramOf(matrix, held, pause);
    findings.gram = Array.from({ length: whole.cols }, (_, j) => whole.column(j).slice(0, j + 1));
    free();
  }
  const gram = held.algebra.allocate(columns.length, columns.length);
  for (let j = 0; j < columns.length; j++) {
    const [from, to] = [findings.gram[columns[j]], gram.column(j)];
    for (let i = 0; i <= j; i++) to[i] = from[columns[i]];
    to[j] += damping * damping;
  }
  return gram;
}

function knownFromDamping(columnNorms: Float64Array, parts: number, damping: number): Findings['probes'] {
  const longest = maxAbs(columnNorms);
  if (!(longest <= WELL_DAMPED * damping)) return {};
  const known = {
    rank: columnNorms.length / parts,
    inverseNorm: 1 / damping,
    scaledInverseNorm: longest / damping,
    doubt: ROUNDING,
    nullVectors: [],
    nullError: 0,
  };
  return {
    none: { ...known, leastSingularValue: damping },
    columns: { ...known, leastSingularValue: damping / longest },
  };
}

export function viewOf(
  prepared: Prepared,
  damping: number,
  columns: Uint32Array = indices(0, widthOf(prepared.matrix)),
): Prepared {
  const { parts } = prepared.matrix;
  const held = heldView(prepared, columns, damping);
  let written: StoredMatrix | undefined;
  const whole = (): StoredMatrix => {
    written ??= writeOut(prepared.matrix, columns, damping);
    return written;
  };
  return {
    ...prepared,
    matrix: {
      rows: held.rowNorms.length,
      cols: columns.length / parts,
      parts,
      get values(): Float64Array {
        return whole().values;
      },
      get sparse(): StoredMatrix['sparse'] {
        return whole().sparse;
      },
    },
    scale: 1,
    held,
    rowWeights: inverses(held.rowNorms),
    hasUnevenColumns: spread(held.columnNorms) > UNEVEN.columns,
    findings: { factors: {}, probes: knownFromDamping(held.columnNorms, parts, damping) },
    view: {
      of: prepared,
      damping,
      gram: (pause) => viewGram(prepared, columns, damping, pause),
      entries: product(magnitudes(prepared.matrix), scatter(widthOf(prepared.matrix), columns)),
      undamped:
        damping > 0 && damping < BARELY_DAMPED * maxAbs(held.columnNorms)
          ? () => viewOf(prepared, 0, columns)
          : undefined,
    },
  };
}

/** The view of all columns. It and its factors are kept until `releaseView`, for the next right-hand side. */
export function keptView(prepared: Prepared, damping: number): Prepared {
  const { findings, held } = prepared;
  findings.damped ??= { damping, view: viewOf(prepared, damping), free: held.algebra.mark() };
  return findings.damped.view;
}

/** Memory is freed in the reverse order of its use, so the kept view goes before any other kind of solve. */
export function releaseView({ findings }: Prepared, unlessDamping?: number): void {
  if (findings.damped?.damping === unlessDamping) return;
  findings.damped?.free();
  findings.damped = undefined;
}
