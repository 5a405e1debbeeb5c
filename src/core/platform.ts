/** A thread that runs a script, which talks through `globalThis.port`. */
export interface Thread {
  post(message: unknown): void;
  /** An idle thread does not keep the process alive. */
  setIdle(idle: boolean): void;
  terminate(): void;
}

export interface ThreadListener {
  onMessage(message: unknown): void;
  onFailure(reason: string): void;
}

/** What differs between a browser and Node. The defaults suit a browser; the Node entry replaces them. */
export interface Platform {
  /** The WebGPU entry point. Rejects with the reason if there is none. */
  gpu(): Promise<GPU>;
  /** How often to ask for a device. A browser's GPU process may restart as it starts up, which fails a request. */
  gpuAttempts: number;
  /** How to get an adapter here, where asking for one failed with this error. */
  gpuAdvice(error: unknown): string;
  /** Why `'auto'` must keep clear of WebGPU here, if it must. */
  gpuHazard?: string;
  /** Waits for a promise that the GPU settles. */
  waitForGpu<Result>(pending: Promise<Result>): Promise<Result>;
  /** Bytes that one job may take. */
  memoryLimit(): number;
  cores(): number;
  /** Whether threads can share memory. A page must be cross-origin isolated for that. */
  sharesMemory(): boolean;
  startThread(script: string, listener: ThreadListener): Thread;
}

function startWebWorker(script: string, { onMessage, onFailure }: ThreadListener): Thread {
  const url = URL.createObjectURL(new Blob(['globalThis.port = self;', script], { type: 'text/javascript' }));
  const worker = new Worker(url);
  worker.onmessage = ({ data }) => onMessage(data);
  worker.onerror = ({ message }) => onFailure(message ?? 'it could not start');
  return {
    post: (message) => worker.postMessage(message),
    setIdle: () => {},
    terminate: () => {
      worker.terminate();
      URL.revokeObjectURL(url);
    },
  };
}

export const platform: Platform = {
  gpu: async () => {
    if (!globalThis.navigator?.gpu) throw new Error('this browser offers no navigator.gpu');
    return navigator.gpu;
  },
  gpuAttempts: 3,
  gpuAdvice: () => 'Use a current Chrome on https or localhost; chrome://gpu says why WebGPU is off.',
  waitForGpu: (pending) => pending,
  memoryLimit: () => 2 ** 32,
  cores: () => globalThis.navigator?.hardwareConcurrency ?? 1,
  sharesMemory: () => globalThis.crossOriginIsolated === true,
  startThread: startWebWorker,
};
