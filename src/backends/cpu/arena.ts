import { RECORDS } from '../../../build/inlined.ts';
import { BackendError, MemoryError, messageOf } from '../../core/errors.ts';
import { requireMemory } from '../../core/memory.ts';
import { platform } from '../../core/platform.ts';
import { Spares } from '../../core/spares.ts';
import { Crew } from './crew.ts';
import { type Address, instantiate, type Kernels, newMemory, PAGE_BYTES, reserve } from './kernels.ts';

/** WebAssembly has 32-bit addresses. */
export const MAX_ARENA_BYTES = 2 ** 32 - PAGE_BYTES;
/** The module's own static data lies below this. */
export const FIRST_ADDRESS = 16_384;
const CACHE_LINE = 64;
const SHARED_FLAG = 2;

/** The fields of a record in assembly/records.ts. */
export type Fields<Name extends keyof typeof RECORDS> = Record<
  keyof (typeof RECORDS)[Name],
  number | boolean
>;

/** WebAssembly cannot start here at all. */
export class NoWebAssembly extends BackendError {}

/** A WebAssembly module, as scripts/build-kernels.ts writes it. */
export interface KernelBuild {
  readonly base64: string;
  readonly memoryFlagsAt: number;
}

/** What is kept of a module between calls, with shared memory or with unshared. */
class Kept {
  module?: Promise<WebAssembly.Module>;
  /** Touching fresh pages costs more than copying a matrix into them, so one memory is kept. */
  readonly spares: Spares<Arena>;
  /** The garbage collector does not count shared memory, and is slow to free it. So that is reused until it is gone. */
  private uncollected?: WeakRef<Arena>;

  constructor(readonly shared: boolean) {
    this.spares = new Spares<Arena>(
      () => 1,
      (arena) => {
        arena.crew.dismiss();
        if (shared) this.uncollected = new WeakRef(arena);
      },
    );
  }

  take(): Arena | undefined {
    const spare = this.spares.take();
    if (spare) return spare;
    const left = this.uncollected?.deref();
    this.uncollected = undefined;
    return left;
  }
}

const kept = new Map<KernelBuild, Kept[]>();

function keptOf(build: KernelBuild, shared: boolean): Kept {
  const both = kept.get(build) ?? [new Kept(false), new Kept(true)];
  kept.set(build, both);
  return both[Number(shared)];
}

/** A module takes either shared memory or unshared. The two differ in one bit, so only one is shipped. */
export function kernelModule(build: KernelBuild, shared = false): Promise<WebAssembly.Module> {
  const compile = async (): Promise<WebAssembly.Module> => {
    const bytes = Uint8Array.from(atob(build.base64), (c) => c.charCodeAt(0));
    if (shared) bytes[build.memoryFlagsAt] |= SHARED_FLAG;
    try {
      return await WebAssembly.compile(bytes);
    } catch (error) {
      const isForbidden = /unsafe-eval|disallowed|CSP/.test(messageOf(error));
      throw new NoWebAssembly(
        isForbidden
          ? "WebAssembly is forbidden here. In a page, add 'wasm-unsafe-eval' to the script-src of its security policy."
          : `The cpu back end needs WebAssembly SIMD: ${messageOf(error)}`,
      );
    }
  };
  const own = keptOf(build, shared);
  own.module ??= compile();
  return own.module;
}

/** An instance of the kernels and its memory, which is allocated like a stack and freed by `mark` or `close`. */
export class Arena {
  top: Address = FIRST_ADDRESS;
  readonly kernels: Kernels;
  readonly crew: Crew;
  private whole: Float64Array = new Float64Array();

  private constructor(
    module: WebAssembly.Module,
    bytes: number,
    private readonly home: Kept,
  ) {
    this.kernels = instantiate(module, newMemory(bytes, home.shared));
    this.crew = new Crew(module, this.kernels);
  }

  /** `expectedBytes` need not be enough, or possible: the memory can still grow. Several `threads` share it. */
  static async open(build: KernelBuild, expectedBytes: number, threads: number): Promise<Arena> {
    const bytes = Math.min(expectedBytes, MAX_ARENA_BYTES);
    // Shared memory reserves its whole range of addresses, which a small device may refuse.
    const arena = await Arena.take(build, bytes, threads > 1).catch(() => Arena.take(build, bytes, false));
    arena.top = FIRST_ADDRESS;
    arena.crew.allow(arena.home.shared ? threads : 1);
    return arena;
  }

  private static async take(build: KernelBuild, bytes: number, shared: boolean): Promise<Arena> {
    const spare = keptOf(build, shared).take();
    // Shared memory grows without detaching its buffer.
    if (spare && (shared || spare.kernels.memory.buffer.byteLength >= bytes)) return spare;
    const module = await kernelModule(build, shared);
    for (const size of [bytes, PAGE_BYTES]) {
      try {
        return new Arena(module, size, keptOf(build, shared));
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
      }
    }
    throw new NoWebAssembly(
      'WebAssembly could not reserve its 10 GB of addresses, which take no memory. If "ulimit -v" is set, raise it to 16 GB or more.',
    );
  }

  /** The whole memory. Good until the next allocation. */
  readonly heap = (): Float64Array => {
    if (this.whole.byteLength < this.top) this.whole = new Float64Array(this.kernels.memory.buffer);
    return this.whole;
  };

  /** Good until the next allocation. */
  floats(at: Address, length: number): Float64Array {
    return this.heap().subarray(at / 8, at / 8 + length);
  }

  /** The bytes hold whatever an earlier job left there. */
  allocate(bytes: number): Address {
    const at = this.top;
    this.top += Math.ceil(bytes / CACHE_LINE) * CACHE_LINE;
    const remedy = 'Use fewer rows or columns, or a sparse matrix.';
    requireMemory('The cpu back end', this.top, remedy, Math.min(MAX_ARENA_BYTES, platform.memoryLimit()));
    try {
      reserve(this.kernels, this.top);
    } catch {
      throw new MemoryError(`The cpu back end could not get ${Math.ceil(this.top / 2 ** 20)} MiB. ${remedy}`);
    }
    return at;
  }

  /** Gives a function that frees all that is allocated from now on. */
  mark(): () => void {
    const { top } = this;
    return () => {
      this.top = top;
    };
  }

  zeros(bytes: number): Address {
    const at = this.allocate(bytes);
    // A typed array fills shared memory far more slowly.
    this.kernels.clear(at, bytes);
    return at;
  }

  copyOf(data: Float64Array | Uint32Array): Address {
    const at = this.allocate(data.byteLength);
    this.view(Uint8Array, at, data.byteLength).set(
      new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
    );
    return at;
  }

  record<Name extends keyof typeof RECORDS>(name: Name, fields: Fields<Name>): Address {
    const layout: [string, readonly [number, number]][] = Object.entries(RECORDS[name]);
    const at = this.allocate(8 * layout.length);
    for (const [field, [offset, size]] of layout) {
      const type = size === 8 ? Float64Array : Uint32Array;
      this.view<Float64Array | Uint32Array>(type, at + offset, 1)[0] = Number(
        fields[field as keyof Fields<Name>],
      );
    }
    return at;
  }

  /** Good until the next allocation. */
  view<View>(
    type: new (buffer: ArrayBuffer, at: number, length: number) => View,
    at: Address,
    length: number,
  ): View {
    return new type(this.kernels.memory.buffer, at, length);
  }

  close(): void {
    this.home.spares.keep(this);
  }
}

/** Opens an arena for something that will own it, and closes it if that cannot be built. */
export async function withArena<Owner>(
  kernels: KernelBuild,
  expectedBytes: number,
  build: (arena: Arena) => Owner | Promise<Owner>,
  threads = 1,
): Promise<Owner> {
  const arena = await Arena.open(kernels, expectedBytes, threads);
  try {
    return await build(arena);
  } catch (error) {
    arena.close();
    throw error;
  }
}
