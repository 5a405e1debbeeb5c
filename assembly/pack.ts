// Unit rows in float32, as shaders/rows/dense.wgsl and rows-sparse.wgsl read them.
import { System } from './records';
import { denseRow, idOf, scaleOf } from './rows';
import { floatAt, startOf, wordAt } from './sparse';

/** Each row takes `rowBytes`, of which the padding is left as it is. */
export function packDense(system: System, from: u32, to: u32, out: usize, rowBytes: usize): void {
  const bytes = min(system.vectorBytes, 2 * rowBytes);
  for (let row = from; row < to; row++, out += rowBytes) {
    const source = denseRow(system, idOf(system, row));
    const scale = f64x2.splat(scaleOf(system, row));
    for (let at: usize = 0; at < bytes; at += 16)
      v128.store64_lane(
        out + (at >> 1),
        f32x4.demote_f64x2_zero(f64x2.mul(v128.load(source + at), scale)),
        0,
      );
  }
}

/** A real entry is its column and value. A complex one is its column, two parts and padding. */
export function packSparse(system: System, from: u32, to: u32, out: usize): void {
  const entries = system.values;
  const indices = system.columns;
  const shift = u32(system.complex);
  for (let row = from; row < to; row++) {
    const scale = scaleOf(system, row);
    for (
      let k = startOf(system, idOf(system, row)), end = startOf(system, idOf(system, row) + 1);
      k < end;
      k++, out += 8 << shift
    ) {
      store<u32>(out, wordAt(indices, k));
      store<f32>(out, (scale * floatAt<f64>(entries, k << shift)) as f32, 4);
      if (shift) store<f32>(out, (scale * floatAt<f64>(entries, 2 * k + 1)) as f32, 8);
    }
  }
}
