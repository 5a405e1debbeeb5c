/** A place in a module's memory; 0 stands for none. */
export type Address = number;

/** What assembly/index.ts exports. */
interface KernelFunctions {
  setMatrix(complex: boolean, vectorBytes: number, values: Address, columns: Address, starts: Address): void;
  setUnitRows(count: number, ids: Address, scales: Address, rhs: Address, parallelGap: number): void;
  setTrials(single: boolean, rowsPerStep: number, recordEvery: number, ...seed: [number, number]): void;
  setMethod(relaxation: number, switchAt: number, averageFrom: number): void;
  setTrialArrays(
    solution: Address,
    weights: Address,
    scratch: Address,
    picks: Address,
    states: Address,
    errors: Address,
  ): void;
  advanceTrials(
    firstTrial: number,
    trials: number,
    from: number,
    to: number,
    firstRecord: number,
    records: number,
  ): void;
  setSolve(pairs: number, dependentPivot: number, cancelledShare: number, vectors: Address): void;
  advanceSolve(picks: Address, steps: number, residuals: Address): void;
  resetSmallestGap(): void;
  survey(from: number, to: number, squares: Address, sizes: Address): void;
  sweep(rows: number, x: Address, y: Address, weights: Address, adjoint: Address): void;
}

export interface Kernels extends KernelFunctions {
  readonly memory: WebAssembly.Memory;
  readonly smallestGap: WebAssembly.Global;
}

export type Call = {
  [Name in keyof KernelFunctions]: [Name, ...Parameters<KernelFunctions[Name]>];
}[keyof KernelFunctions];

/** Work for a module on any thread. Threads share no memory, so a page needs no special headers. */
export interface Job {
  /** The memory that the job needs. */
  readonly bytes?: number;
  readonly writes?: readonly { at: Address; data: ArrayBufferView }[];
  readonly calls?: readonly Call[];
  readonly reads?: readonly { at: Address; bytes: number }[];
}

export const PAGE_BYTES = 65_536;

/**
 * Makes room up front, since untouched pages cost nothing. Growing detaches a buffer, and after its first detached
 * buffer V8 runs all typed-array code of the process, the caller's too, about a third slower.
 */
export function instantiate(module: WebAssembly.Module, bytes: number): Kernels {
  const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) });
  return new WebAssembly.Instance(module, { env: { memory } }).exports as unknown as Kernels;
}

export function reserve({ memory }: Kernels, bytes: number): void {
  const missing = bytes - memory.buffer.byteLength;
  if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
}

export function execute(
  kernels: Kernels,
  { bytes = 0, writes = [], calls = [], reads = [] }: Job,
): ArrayBuffer[] {
  reserve(kernels, bytes);
  const { buffer } = kernels.memory;
  for (const { at, data } of writes) {
    new Uint8Array(buffer, at).set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
  }
  for (const [name, ...args] of calls) (kernels[name] as (...args: unknown[]) => void)(...args);
  return reads.map(({ at, bytes }) => buffer.slice(at, at + bytes));
}
