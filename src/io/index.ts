// The entry `kaczmarz-gpu/io`. It works on bytes, and so in a page as well as in Node.
export { readVectorFile } from './open.ts';
export type { ReadOptions } from './options.ts';
export { FormatError, type NamedBytes } from './source.ts';
export { readMatrixFile, readSystem } from './system.ts';
export { type Table, writeTable } from './write.ts';
