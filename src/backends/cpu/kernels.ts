/** A place in a module's memory; 0 stands for none. */
export type Address = number;

/** A column-major matrix, and the bytes from one of its columns to the next. */
export type Strided = [at: Address, stride: number];
type Extent = [rows: number, cols: number, depth: number];

type Pairs = [group: Address, from: number, to: number];
type Trials = [firstTrial: number, trials: number, from: number, to: number];
type Section = [key: number, size: number];
export type Band = [
  rays: Address,
  count: number,
  isSteep: boolean,
  from: number,
  to: number,
  image: Address,
  cellBytes: number,
  rowBytes: number,
];
export type Batch = [
  rows: number,
  cols: number,
  A: Address,
  matrixStep: number,
  b: Address,
  weights: Address,
  damping: number,
  x: Address,
  estimates: Address,
  residuals: Address,
];
type Rows = [system: Address, from: number, to: number];

/**
 * What assembly/main.ts, scan.ts and batch.ts export. `system`, `study`, `iterate` and `group` are records from
 * assembly/records.ts.
 */
interface KernelFunctions {
  advanceTrials(
    ...args: [study: Address, ...Trials, firstRecord: number, firstPart: number, parts: number]
  ): void;
  tabulateGaps(system: Address, single: boolean, gaps: Address): void;
  advancePrimal(iterate: Address, steps: number): void;
  advanceDual(...args: Pairs): void;
  advanceDualWide(...args: Pairs): void;
  advanceDualSparse(...args: Pairs): void;
  measureOverlaps(...args: Pairs): void;
  wideProduct(system: Address, rows: number, x: Address, y: Address, transposed: boolean): void;
  clear(at: Address, bytes: number): void;
  packDense(...args: [...Rows, out: Address, rowBytes: number]): void;
  packSparse(...args: [...Rows, out: Address]): void;
  padRows(...args: [...Rows, bytes: number]): void;
  survey(...args: [...Rows, rowSquares: Address, columnSquares: Address]): void;
  sweep(...args: [...Rows, x: Address, y: Address, keep: number, weights: Address, sums: Address]): void;
  addGram(...args: [...Rows, firstColumn: number, endColumn: number, ...Strided]): void;
  addSketch(
    ...args: [system: Address, rows: number, ...Section, weights: Address, out: Address, width: number]
  ): void;
  addProducts(...args: [...Strided, ...Strided, ...Strided, ...Extent, weight: number]): void;
  addCombinations(
    ...args: [...Strided, ...Strided, right: Address, step: number, stride: number, ...Extent, weight: number]
  ): void;
  solveTriangular(...args: [...Strided, ...Strided, size: number, cols: number, transposed: boolean]): void;
  solveSystems(...args: [bytes: number, ...Batch, from: number, to: number, scratch: Address]): void;
  projectBand(...args: [...Band, sums: Address]): void;
  backProjectBand(...args: [...Band, multiples: Address, before: number, after: number]): void;
  clipRows(
    ...args: [
      z: Address,
      x: Address,
      lower: Address,
      upper: Address,
      rows: number,
      bytes: number,
      rowBytes: number,
      boundsBytes: number,
    ]
  ): void;
}

export interface Kernels extends KernelFunctions {
  readonly memory: WebAssembly.Memory;
}

export type Call = {
  [Name in keyof KernelFunctions]: [Name, ...Parameters<KernelFunctions[Name]>];
}[keyof KernelFunctions];

/** Work for a thread with a memory of its own, which a page can have with no special headers. */
export interface Job {
  /** The memory that the job needs. */
  readonly bytes?: number;
  readonly writes?: readonly { at: Address; data: ArrayBufferView }[];
  readonly calls?: readonly Call[];
  readonly reads?: readonly { at: Address; bytes: number }[];
}

export const PAGE_BYTES = 65_536;
/** All that 32-bit addresses reach. */
const MAX_PAGES = 65_536;

/**
 * Makes room up front, since untouched pages cost nothing. Growing detaches a buffer, and after its first detached
 * buffer V8 runs all typed-array code of the process, the caller's too, about a third slower.
 */
export function newMemory(bytes: number, shared = false): WebAssembly.Memory {
  return new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES), maximum: MAX_PAGES, shared });
}

export function instantiate(module: WebAssembly.Module, memory: WebAssembly.Memory): Kernels {
  const { log, cos, sin } = Math;
  return new WebAssembly.Instance(module, { env: { memory }, random: { log, cos, sin } })
    .exports as unknown as Kernels;
}

export function reserve({ memory }: Kernels, bytes: number): void {
  const missing = bytes - memory.buffer.byteLength;
  if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
}

export function invoke(kernels: Kernels, calls: readonly Call[]): void {
  for (const [name, ...args] of calls) (kernels[name] as (...args: unknown[]) => void)(...args);
}

export function execute(kernels: Kernels, job: Job): ArrayBuffer[] {
  const { bytes = 0, writes = [], calls = [], reads = [] } = job;
  reserve(kernels, bytes);
  const { buffer } = kernels.memory;
  for (const { at, data } of writes) {
    new Uint8Array(buffer, at).set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
  }
  invoke(kernels, calls);
  return reads.map(({ at, bytes }) => buffer.slice(at, at + bytes));
}
