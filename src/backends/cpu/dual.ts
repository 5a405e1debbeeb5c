// The dual form of backends/kaczmarz.ts.

import { type Bounds, clipped } from '../../core/bounds.ts';
import { meanRowLength } from '../../core/matrix.ts';
import type { UnitRows } from '../../core/unit-rows.ts';
import {
  type DualForm,
  type Iterate,
  type KaczmarzReport,
  type KaczmarzStepper,
  LEAST_DUAL_SEPARATION,
  maxSteps,
  type Picker,
} from '../kaczmarz.ts';
import type { Arena } from './arena.ts';
import type { Task } from './board.ts';
import type { Address } from './kernels.ts';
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
  readonly kernel: 'advanceDual' | 'advanceDualWide' | 'advanceDualSparse';
}

function groupLayout({ matrix }: UnitRows, stride: number, columns: number): GroupLayout {
  const { sparse, parts, cols } = matrix;
  if (sparse && parts === 1) {
    const [size, kernel] =
      columns === 1 ? ([1, 'advanceDualSparse'] as const) : ([WIDE, 'advanceDualWide'] as const);
    const z: GroupLayout['z'] = (column, j) => size * j + column;
    return {
      size,
      vectorFloats: size * cols,
      recordFloats: 2 * size,
      z,
      b: (column) => column,
      toY: size,
      kernel,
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
    kernel: 'advanceDual',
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

/** The rows of this many entries fit in a core's own cache. */
const STRETCH_ENTRIES = 2 ** 14;

/**
 * Threads share out the groups of right-hand sides. With only one group of real sparse rows, a helper thread finds the
 * overlaps of the next stretch of pairs, which also brings their rows into the cache.
 */
function takePairs(
  arena: Arena,
  { matrix }: UnitRows,
  kernel: GroupLayout['kernel'],
  groups: Address[],
  count: number,
): void {
  const { crew, kernels } = arena;
  const measuring = (group: Address, from: number, to: number): Task[] =>
    from < to ? [[['measureOverlaps', group, from, to]]] : [];
  if (kernel === 'advanceDual' || groups.length > 1) {
    const cut = (i: number): number => Math.floor((count * i) / groups.length);
    if (kernel !== 'advanceDual')
      crew.run(groups.flatMap((group, i) => measuring(group, cut(i), cut(i + 1))));
    crew.run(groups.map((group) => [[kernel, group, 0, count]]));
    return;
  }
  const stretch = 8 * Math.ceil(STRETCH_ENTRIES / 16 / meanRowLength(matrix));
  const cut = (pair: number): number => Math.max(0, Math.min(pair, count));
  for (let from = -stretch; from < count; from += stretch) {
    const [start, middle, end] = [cut(from), cut(from + stretch), cut(from + 2 * stretch)];
    crew.run(measuring(groups[0], middle, end), () => kernels[kernel](groups[0], start, middle));
  }
}

/** A step's pairs are taken one after another, which gains more than taking them at one x. */
export function openDual(
  arena: Arena,
  layout: MatrixLayout,
  rows: UnitRows,
  { pairs, pick }: Picker,
  capacity: number,
  { damping, bounds }: DualForm,
): KaczmarzStepper {
  const { ids, norms, matrix } = rows;
  const { parts } = matrix;
  const free = arena.mark();
  const group = groupLayout(rows, layout.stride, capacity);
  const scales = norms.map((size) => 1 / Math.sqrt(size * size + damping * damping));
  const system = layout.withUnitRows(ids, scales, { parallelSeparation: LEAST_DUAL_SEPARATION.f64 });
  const [boundsAt, boundMask] = bounds ? loadBounds(arena, bounds) : [0, 0];
  const [picksAt, overlaps] = [0, 1].map(() => arena.allocate(8 * pairs * maxSteps(pairs)));
  const shared = {
    system,
    picks: picksAt,
    overlaps,
    dampingSquared: damping ** 2,
    bounds: boundsAt,
    boundMask,
  };
  const groups = Array.from({ length: Math.ceil(capacity / group.size) }, () => {
    const arrays = {
      vectors: arena.zeros(8 * group.vectorFloats),
      records: arena.zeros(8 * group.recordFloats * ids.length),
      scratch: arena.zeros(layout.vectorBytes),
      sums: arena.zeros(3 * 8 * WIDE),
    };
    return {
      ...arrays,
      record: arena.record('Dual', { ...shared, ...arrays, cols: matrix.cols, count: group.size }),
    };
  });
  const placeOf = (column: number): [(typeof groups)[number], number] => [
    groups[Math.floor(column / group.size)],
    column % group.size,
  ];

  function load({ rhs, z, dual }: Iterate, column: number): void {
    const [heap, [{ vectors, records }, own], x] = [arena.heap(), placeOf(column), clipped(z, bounds)];
    for (let j = 0; j < z.length; j++) heap[vectors / 8 + group.z(own, j)] = z[j];
    for (let j = 0; group.x && j < z.length; j++) heap[vectors / 8 + group.x(own, j)] = x[j];
    for (let i = 0, at = records / 8 + group.b(own); i < ids.length; i++, at += group.recordFloats) {
      for (let part = 0; part < parts; part++) {
        heap[at + part] = rhs[ids[i] * parts + part];
        heap[at + group.toY + part] = dual ? dual.y[ids[i] * parts + part] : 0;
      }
    }
  }

  function readY(column: number): Float64Array {
    const [heap, [{ records }, own], y] = [
      arena.heap(),
      placeOf(column),
      new Float64Array(matrix.rows * parts),
    ];
    for (
      let i = 0, at = records / 8 + group.b(own) + group.toY;
      i < ids.length;
      i++, at += group.recordFloats
    )
      for (let part = 0; part < parts; part++) y[ids[i] * parts + part] = heap[at + part];
    return y;
  }

  return {
    pairs,
    capacity,
    load: (starts) => starts.forEach(load),

    async advance(steps): Promise<KaczmarzReport> {
      const [picks, { isActive }] = [pick(steps), steps];
      arena.view(Uint32Array, picksAt, picks.length).set(picks);
      if (steps.startsWindow) for (const { sums } of groups) arena.kernels.clear(sums, 8 * WIDE);
      const busy = new Set(isActive.flatMap((active, column) => (active ? [placeOf(column)[0].record] : [])));
      takePairs(arena, rows, group.kernel, [...busy], picks.length / 2);
      return { squares: isActive.map((_, i) => arena.floats(placeOf(i)[0].sums, WIDE)[i % group.size]) };
    },

    read: async () => ({ vector: readY }),
    close: free,
  };
}
