// The entry for Node: the same API, with WebGPU from Dawn and threads from node:worker_threads.
import { availableParallelism, release, totalmem } from 'node:os';
import { isMainThread, Worker } from 'node:worker_threads';
import { messageOf } from './core/errors.ts';
import { type Platform, platform, type Thread, type ThreadListener } from './core/platform.ts';

export * from './index.ts';

/** Held for good: the process crashes if this object is collected while one of its devices lives. */
let dawn: Promise<GPU> | undefined;

/** Deno loads this entry too, and has a WebGPU of its own. */
const ownGpu: GPU | undefined = 'Deno' in globalThis ? navigator.gpu : undefined;

class LoadFailure extends Error {}

async function loadDawn(): Promise<GPU> {
  try {
    return (await import('webgpu')).create([]);
  } catch (cause) {
    throw new LoadFailure(`the optional 'webgpu' package did not load (${messageOf(cause).split('\n')[0]})`, {
      cause,
    });
  }
}

function gpuAdvice(error: unknown): string {
  if (!(error instanceof LoadFailure))
    return 'Node needs a GPU driver. Without a GPU, install a software Vulkan driver such as Mesa 25 (mesa-vulkan-drivers), or choose another back end.';
  const { code, message } = error.cause as NodeJS.ErrnoException;
  if (code === 'ERR_MODULE_NOT_FOUND' && message.includes("'webgpu'"))
    return 'Install it with "npm install webgpu", or choose another back end.';
  const system = `${process.platform} ${release()} on ${process.arch}`;
  return `It is installed, but its binary does not run on ${system}. That needs glibc 2.34 or later on Linux, or macOS 15 or later. Use a newer system or container, or another back end.`;
}

/** A nap is a small share of the wait so far, so it adds little delay to short waits or to other work. */
const NAP = { share: 1 / 16, maxMs: 2 };
const neverSignalled = new Int32Array(new SharedArrayBuffer(4));
let waiters = 0;
let latestWaitBegan = 0;
let napping: NodeJS.Immediate | undefined;

function nap(): void {
  Atomics.wait(neverSignalled, 0, 0, Math.min(NAP.maxMs, NAP.share * (performance.now() - latestWaitBegan)));
  napping = setImmediate(nap);
}

/** Dawn polls on every turn of the event loop, which takes a whole core. A nap on each turn gives it back. */
async function waitForGpu<Result>(pending: Promise<Result>): Promise<Result> {
  latestWaitBegan = performance.now();
  if (waiters++ === 0) napping = setImmediate(nap);
  try {
    return await pending;
  } finally {
    if (--waiters === 0) clearImmediate(napping);
  }
}

function startThread(script: string, { onMessage, onFailure }: ThreadListener): Thread {
  const preamble = "globalThis.port = require('node:worker_threads').parentPort;";
  // The parent's flags could turn the script into a module, or load a test runner's hooks.
  const worker = new Worker(preamble + script, { eval: true, execArgv: [] });
  worker.on('message', onMessage);
  worker.on('error', (error) => onFailure(messageOf(error)));
  worker.on('exit', (code) => onFailure(`it exited with code ${code}`));
  return {
    post: (message) => worker.postMessage(message),
    setIdle: (idle) => (idle ? worker.unref() : worker.ref()),
    terminate: () => void worker.terminate(),
  };
}

/** Finding it means reading files, which takes longer than a small solve. */
let memoryLimit: number | undefined;

Object.assign(platform, {
  gpu: async () => {
    if (ownGpu) return ownGpu;
    dawn ??= loadDawn();
    return dawn;
  },
  gpuAttempts: 1,
  gpuAdvice,
  gpuHazard: isMainThread
    ? undefined
    : 'this is a worker thread, and to terminate one that has used WebGPU aborts Node',
  waitForGpu: ownGpu ? platform.waitForGpu : waitForGpu,
  memoryLimit: () => {
    memoryLimit ??= Math.min(totalmem(), process.constrainedMemory() || Infinity);
    return memoryLimit;
  },
  cores: availableParallelism,
  sharesMemory: () => true,
  startThread,
} satisfies Platform);
