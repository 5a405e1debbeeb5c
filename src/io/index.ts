// The entry `kaczmarz-gpu/io`. It works on bytes, and so in a page as well as in Node.
export { FormatError, type NamedBytes } from './source.ts';
export { type ReadOptions, readMatrixFile, readSystem, readVectorFile } from './system.ts';
export { writeTable } from './write.ts';
