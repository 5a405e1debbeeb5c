// The script of a worker thread: its first message is the compiled module, and the others are jobs.
import { execute, type Job, type Kernels } from './kernels.ts';

declare const port: MessagePort;
let kernels: Kernels;

port.onmessage = ({ data }: MessageEvent<WebAssembly.Module | Job>): void => {
  if (data instanceof WebAssembly.Module) {
    kernels = new WebAssembly.Instance(data).exports as unknown as Kernels;
    return;
  }
  const results = execute(kernels, data);
  port.postMessage(results, results);
};
