// Writes MAT files of level 5 in either byte order, which SciPy cannot.
import { deflateSync } from 'node:zlib';

const TYPES = { Int8: 1, Uint8: 2, Int16: 3, Uint16: 4, Int32: 5, Uint32: 6, Float32: 7, Float64: 9 };

export function matWriter(isLittle) {
  const pack = (type, values) => {
    const size = globalThis[`${type}Array`].BYTES_PER_ELEMENT;
    const view = new DataView(new ArrayBuffer(size * values.length));
    for (const [k, value] of values.entries()) view[`set${type}`](k * size, value, isLittle);
    return Buffer.from(view.buffer);
  };
  const element = (type, data) => {
    const isSmall = data.length > 0 && data.length <= 4;
    const whole = Buffer.concat([
      pack('Uint32', isSmall ? [data.length * 65_536 + type] : [type, data.length]),
      data,
    ]);
    return type === 15 ? whole : Buffer.concat([whole], 8 * Math.ceil(whole.length / 8));
  };
  const numbers = (type, values) => element(TYPES[type], pack(type, values));
  const array = (name, flags, shape, ...parts) =>
    element(
      14,
      Buffer.concat([
        numbers('Uint32', [flags, 0]),
        numbers('Int32', shape),
        element(1, Buffer.from(name)),
        ...parts,
      ]),
    );
  const struct = (name, fields) => {
    const names = Object.keys(fields).map((field) => field.padEnd(8, '\0'));
    return array(
      name,
      2,
      [1, 1],
      numbers('Int32', [8]),
      element(1, Buffer.from(names.join(''))),
      ...Object.values(fields),
    );
  };
  const header = (version) => [
    Buffer.from('MATLAB 5.0 MAT-file'.padEnd(124)),
    pack('Uint16', [version, 0x4d49]),
  ];
  return {
    element,
    numbers,
    array,
    struct,
    compressed: (bytes) => element(15, deflateSync(bytes)),
    whole: (variables, version = 0x100) => Buffer.concat([...header(version), ...variables]),
  };
}
