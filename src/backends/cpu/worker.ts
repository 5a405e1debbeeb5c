// The script of a worker thread. For trials, its first message is the compiled module and the others are jobs.
// For a solve, its one message brings a memory to share and a board to serve.
import { Board } from './board.ts';
import { execute, instantiate, type Job, type Kernels, newMemory, PAGE_BYTES } from './kernels.ts';

interface Invitation {
  readonly module: WebAssembly.Module;
  readonly memory: WebAssembly.Memory;
  readonly board: SharedArrayBuffer;
}

declare const port: MessagePort;
let kernels: Kernels;

port.onmessage = ({ data }: MessageEvent<WebAssembly.Module | Job | Invitation>): void => {
  if (data instanceof WebAssembly.Module) {
    kernels = instantiate(data, newMemory(PAGE_BYTES));
    return;
  }
  const message = data as Job | Invitation;
  if ('board' in message) {
    new Board(instantiate(message.module, message.memory), message.board).serve();
  } else {
    const results = execute(kernels, message);
    port.postMessage(results, results);
  }
};
