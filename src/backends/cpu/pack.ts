import type { UnitRows } from '../../core/unit-rows.ts';
import { inverses } from '../../core/vector.ts';
import type { Packing } from '../backend.ts';
import type { Arena } from './arena.ts';
import type { Task } from './board.ts';
import { ranges } from './crew.ts';
import type { MatrixLayout } from './layout.ts';

/** Helpers convert the next piece while this thread hands over the last. */
export async function packRows(
  arena: Arena,
  layout: MatrixLayout,
  { matrix, ids, norms }: UnitRows,
  packing: Packing,
): Promise<void> {
  const { pieces, floatsBefore, take, pause } = packing;
  const free = arena.mark();
  const system = layout.withUnitRows(ids, inverses(norms));
  const longest = pieces.reduce(
    (most, [from, to]) => Math.max(most, floatsBefore(to) - floatsBefore(from)),
    0,
  );
  const buffers = [0, 1].map(() => arena.zeros(4 * longest + 16));
  const tasksFor = (i: number): Task[] => {
    const [from, to] = pieces[i];
    return ranges(to - from, floatsBefore(to) - floatsBefore(from)).map(([first, end]) => {
      const rows = [system, from + first, from + end] as const;
      const out = buffers[i % 2] + 4 * (floatsBefore(from + first) - floatsBefore(from));
      return [
        matrix.sparse ? ['packSparse', ...rows, out] : ['packDense', ...rows, out, 4 * floatsBefore(1)],
      ];
    });
  };
  // Node's WebGPU takes no shared memory.
  const unshared = new Float32Array(longest + 4);
  try {
    arena.crew.run(tasksFor(0));
    for (const i of pieces.keys()) {
      arena.crew.run(i + 1 < pieces.length ? tasksFor(i + 1) : [], () => {
        unshared.set(arena.view(Float32Array, buffers[i % 2], unshared.length));
        take(i, unshared);
      });
      await pause();
    }
  } finally {
    free();
  }
}
