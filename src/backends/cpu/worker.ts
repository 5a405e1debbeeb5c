// The script of a worker thread: its first message is the compiled module, and the others are jobs.
import { execute, instantiate, type Job, type Kernels, PAGE_BYTES } from './kernels.ts';

declare const port: MessagePort;
let kernels: Kernels;

port.onmessage = ({ data }: MessageEvent<WebAssembly.Module | Job>): void => {
  if (data instanceof WebAssembly.Module) {
    kernels = instantiate(data, PAGE_BYTES);
    return;
  }
  const results = execute(kernels, data);
  port.postMessage(results, results);
};
