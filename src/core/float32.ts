// Data in float32: the caller's arrays and GPUBuffers, and what float32 cannot hold.

import { InputError } from './errors.ts';
import { flatten } from './forms.ts';
import type { Float32Matrix } from './matrix.ts';
import { checkShape } from './read-matrix.ts';

/** Larger numbers overflow in a norm. If all of A or b is smaller, its digits are lost to underflow. */
export const FLOAT32_RANGE = { most: 2 ** 110, least: 2 ** -90 };

export function isGpuBuffer(value: unknown): value is GPUBuffer {
  return typeof Object(value).mapAsync === 'function';
}

/** Whether this is a GPUBuffer, or a matrix or complex data that has its numbers in one. */
export function holdsGpuBuffer(value: unknown): boolean {
  const { data = value } = Object(value);
  return isGpuBuffer(data) || isGpuBuffer(Object(data).re);
}

/** Gives nothing for a matrix that has to be converted. */
export function readFloat32Matrix(value: unknown, name: string): Float32Matrix | undefined {
  const { data } = Object(value);
  if (!(data instanceof Float32Array || holdsGpuBuffer(value))) return undefined;
  if (isGpuBuffer(value))
    throw new InputError(`${name} is a GPUBuffer, which has no shape. Give { rows, cols, data }.`);
  // Its other fields say how it is laid out, as they do for an array.
  const fields = data instanceof Float32Array ? value : { ...Object(value), data: [] };
  const { layout, rows, cols, data: laidOut } = flatten(fields, name) ?? { rows: 0, cols: 0 };
  if (
    data instanceof Float32Array &&
    (layout !== 'row-major' || laidOut !== data || data.length !== rows * cols)
  )
    return undefined;
  if (!(data instanceof Float32Array) && (layout !== 'row-major' || !isGpuBuffer(data)))
    throw new InputError(
      `${name} is in a GPUBuffer, so it must be real, dense and by rows. Give any other ${name} as arrays.`,
    );
  checkShape(name, rows, cols);
  return { rows, cols, parts: 1, floats: data };
}

export function outOfRange(what: string, size: 'large' | 'small'): InputError {
  return new InputError(
    `${what} is too ${size} for float32 arithmetic. Scale the system, or use precision 'f64'.`,
  );
}

/** The nearest float32 numbers. NaN and infinity stay, for the pass that finds them. */
export function roundedToFloat32(values: Float64Array, name: string): Float32Array {
  let largest = 0;
  for (let k = 0; k < values.length; k++) {
    const size = Math.abs(values[k]);
    if (size > largest && size < Infinity) largest = size;
  }
  if (Math.fround(largest) === Infinity) throw outOfRange(`An entry of ${name}, ${largest},`, 'large');
  if (largest > 0 && largest < FLOAT32_RANGE.least) throw outOfRange(name, 'small');
  return new Float32Array(values);
}
