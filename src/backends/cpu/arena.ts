import { KERNELS_BASE64 } from '../../../build/inlined.ts';
import { BackendError, MemoryError, messageOf } from '../../core/errors.ts';
import { requireMemory } from '../../core/memory.ts';
import { platform } from '../../core/platform.ts';
import { type Address, instantiate, type Kernels, PAGE_BYTES, reserve } from './kernels.ts';
import { Spares } from './spares.ts';

/** WebAssembly has 32-bit addresses. */
export const MAX_ARENA_BYTES = 2 ** 32 - PAGE_BYTES;
/** The module's own static data lies below this. */
export const FIRST_ADDRESS = 16_384;
const CACHE_LINE = 64;

let compiled: Promise<WebAssembly.Module> | undefined;

export function kernelModule(): Promise<WebAssembly.Module> {
  compiled ??= WebAssembly.compile(Uint8Array.from(atob(KERNELS_BASE64), (c) => c.charCodeAt(0))).catch(
    (error) => {
      throw new BackendError(`The cpu back end needs WebAssembly SIMD: ${messageOf(error)}`);
    },
  );
  return compiled;
}

/** Touching fresh pages costs more than copying a matrix into them, so one memory is kept between calls. */
const spares = new Spares<Kernels>(() => 1);

/** An instance of the kernels, whose memory is handed out in order and freed all at once. */
export class Arena {
  top: Address = FIRST_ADDRESS;

  private constructor(readonly kernels: Kernels) {}

  /** `expectedBytes` need not be enough, or possible: the memory can still grow. */
  static async open(expectedBytes: number): Promise<Arena> {
    const bytes = Math.min(expectedBytes, MAX_ARENA_BYTES);
    const spare = spares.take();
    if (spare && spare.memory.buffer.byteLength >= bytes) return new Arena(spare);
    const module = await kernelModule();
    try {
      return new Arena(instantiate(module, bytes));
    } catch {
      return new Arena(instantiate(module, PAGE_BYTES));
    }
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

  zeros(bytes: number): Address {
    const at = this.allocate(bytes);
    this.view(Uint8Array, at, bytes).fill(0);
    return at;
  }

  copyOf(data: Float64Array | Uint32Array): Address {
    const at = this.allocate(data.byteLength);
    this.view(Uint8Array, at, data.byteLength).set(
      new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
    );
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
    spares.keep(this.kernels);
  }
}

/** Opens an arena for something that will own it, and closes it if that cannot be built. */
export async function withArena<Owner>(
  expectedBytes: number,
  build: (arena: Arena) => Owner | Promise<Owner>,
): Promise<Owner> {
  const arena = await Arena.open(expectedBytes);
  try {
    return await build(arena);
  } catch (error) {
    arena.close();
    throw error;
  }
}
