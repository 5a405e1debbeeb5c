// Has Dawn turn the sources on standard input into SPIR-V, and prints the names of the files that llvmpipe saves it in.
// Mesa reads where to save them when it loads, so this is a process of its own.
import { readdirSync, readFileSync } from 'node:fs';
import { create } from 'webgpu';
import type { KernelSource } from './sources.ts';

const folder = process.env.MESA_SPIRV_DUMP_PATH as string;
const gpu = create([]);
const adapter = (await gpu.requestAdapter()) as GPUAdapter;
const device = await adapter.requestDevice({ requiredFeatures: ['subgroups'] });
const files: (string | undefined)[] = [];
// One at a time, to tell which file is whose.
for (const { code } of JSON.parse(readFileSync(0, 'utf8')) as KernelSource[]) {
  const [before, module] = [new Set(readdirSync(folder)), device.createShaderModule({ code })];
  await device.createComputePipelineAsync({ layout: 'auto', compute: { module } });
  files.push(readdirSync(folder).find((name) => !before.has(name)));
}
console.log(JSON.stringify(files));
device.destroy();
