import { type Bounds, clipped } from '../../core/bounds.ts';
import type { UnitRows } from '../../core/unit-rows.ts';
import { maxSolveSteps } from '../backend.ts';
import { type DualEngine, type DualState, type DualSystem, LEAST_DUAL_GAP } from '../dual.ts';
import type { Arena } from './arena.ts';
import type { Address, Call, DualStart } from './kernels.ts';
import { type MatrixLayout, WIDE } from './layout.ts';

/** How one of the kernels in assembly/dual.ts lays out a group of right-hand sides, in floats. */
interface GroupLayout {
  readonly size: number;
  readonly vectorFloats: number;
  readonly recordFloats: number;
  /** Where float j of a right-hand side's z lies, and that of its x if the kernel keeps one. */
  z(column: number, j: number): number;
  x?(column: number, j: number): number;
  /** Where its b lies in a row's record, and how far on its y. */
  b(column: number): number;
  readonly toY: number;
  call(start: DualStart, scratch: Address, sums: Address): Call;
}

function groupLayout({ matrix }: UnitRows, stride: number, columns: number): GroupLayout {
  const { sparse, parts, cols } = matrix;
  if (sparse && parts === 1 && columns === 1) {
    const call: GroupLayout['call'] = (start, scratch, sums) => [
      'advanceDualSparse',
      ...start,
      scratch,
      sums,
    ];
    return { size: 1, vectorFloats: cols, recordFloats: 2, z: (_, j) => j, b: () => 0, toY: 1, call };
  }
  if (sparse && parts === 1) {
    return {
      size: WIDE,
      vectorFloats: WIDE * cols,
      recordFloats: 2 * WIDE,
      z: (column, j) => WIDE * j + column,
      b: (column) => column,
      toY: WIDE,
      call: (start, scratch, sums) => ['advanceDualWide', ...start, scratch, sums],
    };
  }
  const size = Math.min(columns, WIDE);
  return {
    size,
    vectorFloats: 2 * size * stride,
    recordFloats: 4 * size,
    z: (column, j) => 2 * column * stride + j,
    x: (column, j) => (2 * column + 1) * stride + j,
    b: (column) => 4 * column,
    toY: 2,
    call: (start, scratch, sums) => ['advanceDual', ...start, scratch, sums, size, cols],
  };
}

/** Gives their address and mask. Bounds that are the same for every column take one cache line. */
function loadBounds(arena: Arena, { lower, upper }: Bounds): [Address, number] {
  const isUniform = lower.every((value, j) => value === lower[0] && upper[j] === upper[0]);
  const pairs = new Float64Array(isUniform ? 2 : 2 * lower.length).map(
    (_, k) => (k % 2 ? upper : lower)[k >>> 1],
  );
  return [arena.copyOf(pairs), isUniform ? 0 : -1];
}

/** A step's pairs are taken one after another, which gains more than taking them at one x. Threads share out the groups. */
export function openDual(
  arena: Arena,
  layout: MatrixLayout,
  rows: UnitRows,
  { damping, bounds }: DualSystem,
  pairs: number,
  capacity: number,
): DualEngine {
  const { ids, norms, matrix } = rows;
  const { parts } = matrix;
  const free = arena.mark();
  const group = groupLayout(rows, layout.stride, capacity);
  const scales = norms.map((size) => 1 / Math.sqrt(size * size + damping * damping));
  const setRows: Call = [
    'setUnitRows',
    ids.length,
    arena.copyOf(ids),
    arena.copyOf(scales),
    0,
    LEAST_DUAL_GAP.f64,
  ];
  const [boundsAt, boundMask] = bounds ? loadBounds(arena, bounds) : [0, 0];
  const picksAt = arena.allocate(8 * pairs * maxSolveSteps(pairs));
  const groups = Array.from({ length: Math.ceil(capacity / group.size) }, () => ({
    vectors: arena.zeros(8 * group.vectorFloats),
    records: arena.zeros(8 * group.recordFloats * ids.length),
    scratch: arena.zeros(layout.vectorBytes),
    // The wide kernel has two more rows of scratch after its sums.
    sums: arena.allocate(3 * 8 * WIDE),
  }));
  const placeOf = (column: number): [(typeof groups)[number], number] => [
    groups[Math.floor(column / group.size)],
    column % group.size,
  ];

  function load({ rhs, y, z }: DualState, column: number): void {
    const [heap, [{ vectors, records }, own], x] = [arena.heap(), placeOf(column), clipped(z, bounds)];
    for (let j = 0; j < z.length; j++) heap[vectors / 8 + group.z(own, j)] = z[j];
    for (let j = 0; group.x && j < z.length; j++) heap[vectors / 8 + group.x(own, j)] = x[j];
    for (let i = 0, at = records / 8 + group.b(own); i < ids.length; i++, at += group.recordFloats) {
      for (let part = 0; part < parts; part++) {
        heap[at + part] = rhs[ids[i] * parts + part];
        heap[at + group.toY + part] = y[ids[i] * parts + part];
      }
    }
  }

  return {
    precision: 'f64',
    pairs,
    capacity,
    begin: (states) => states.forEach(load),

    async advance(picks, isActive, continues): Promise<number[]> {
      arena.view(Uint32Array, picksAt, picks.length).set(picks);
      const busy = groups.filter((_, g) =>
        isActive.slice(g * group.size, (g + 1) * group.size).includes(true),
      );
      for (const { sums } of continues ? [] : groups) arena.kernels.clear(sums, 8 * WIDE);
      arena.crew.run(
        busy.map(({ vectors, records, scratch, sums }) => [
          layout.setMatrix,
          setRows,
          group.call(
            [picksAt, picks.length / 2, damping * damping, boundsAt, boundMask, vectors, records],
            scratch,
            sums,
          ),
        ]),
      );
      return isActive.map((_, column) => arena.heap()[placeOf(column)[0].sums / 8 + (column % group.size)]);
    },

    read(column): Float64Array {
      const [heap, [{ records }, own]] = [arena.heap(), placeOf(column)];
      const y = new Float64Array(matrix.rows * parts);
      for (
        let i = 0, at = records / 8 + group.b(own) + group.toY;
        i < ids.length;
        i++, at += group.recordFloats
      )
        for (let part = 0; part < parts; part++) y[ids[i] * parts + part] = heap[at + part];
      return y;
    },

    close: free,
  };
}
