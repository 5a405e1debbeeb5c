// The entry for Node: the same API, with WebGPU from Dawn.
import { totalmem } from 'node:os';
import { messageOf } from './core/errors.ts';
import { type Platform, platform } from './core/platform.ts';

export * from './index.ts';

/** Held for good: the process crashes if this object is collected while one of its devices lives. */
let dawn: Promise<GPU> | undefined;

async function loadDawn(): Promise<GPU> {
  try {
    return (await import('webgpu')).create([]);
  } catch (error) {
    throw new Error(`the optional 'webgpu' package did not load (${messageOf(error).split('\n')[0]})`);
  }
}

const NAP_MS = 0.2;
const neverSignalled = new Int32Array(new SharedArrayBuffer(4));
let waiters = 0;
let napping: NodeJS.Immediate | undefined;

function nap(): void {
  Atomics.wait(neverSignalled, 0, 0, NAP_MS);
  napping = setImmediate(nap);
}

/** Dawn polls on every turn of the event loop, which takes a whole core. A nap on each turn gives it back. */
async function waitForGpu<Result>(pending: Promise<Result>): Promise<Result> {
  if (waiters++ === 0) napping = setImmediate(nap);
  try {
    return await pending;
  } finally {
    if (--waiters === 0) clearImmediate(napping);
  }
}

Object.assign(platform, {
  gpu: () => {
    dawn ??= loadDawn();
    return dawn;
  },
  gpuAdvice:
    "Node needs the 'webgpu' package (npm install webgpu) and a GPU driver. Without a GPU, install a software " +
    'Vulkan driver such as Mesa 25 (mesa-vulkan-drivers), or choose another back end.',
  waitForGpu,
  memoryLimit: () => Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY),
} satisfies Platform);
