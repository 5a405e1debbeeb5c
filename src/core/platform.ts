/** What differs between a browser and Node. The defaults suit a browser; the Node entry replaces them. */
export interface Platform {
  /** The WebGPU entry point. Rejects with the reason if there is none. */
  gpu(): Promise<GPU>;
  /** How to get an adapter here. */
  gpuAdvice: string;
  /** Waits for a promise that the GPU settles. */
  waitForGpu<Result>(pending: Promise<Result>): Promise<Result>;
  /** Bytes that one job may take. */
  memoryLimit(): number;
}

export const platform: Platform = {
  gpu: async () => {
    if (!globalThis.navigator?.gpu) throw new Error('this browser offers no navigator.gpu');
    return navigator.gpu;
  },
  gpuAdvice: 'Use a current Chrome on https or localhost; chrome://gpu says why WebGPU is off.',
  waitForGpu: (pending) => pending,
  memoryLimit: () => 2 ** 32,
};
