// Saves each kernel as the SPIR-V that a GPU would get, and prints the list as JSON. Mesa reads where to save them when
// it loads, so this is a process of its own.
import { readdirSync } from 'node:fs';
import { create } from 'webgpu';
import { JOBS, piecesIn, watchShaders } from './jobs.ts';

export interface Saved {
  job: string;
  kernel: string;
  file: string;
}

const folder = process.env.MESA_SPIRV_DUMP_PATH as string;
const gpu = create([]);

async function newDevice(): Promise<GPUDevice> {
  const adapter = (await gpu.requestAdapter()) as GPUAdapter;
  return adapter.requestDevice({ requiredFeatures: ['subgroups'] });
}

// llvmpipe's subgroups are smaller than this claims. So the jobs fall back to work groups, and still run to their end.
const posing = Object.defineProperty(await newDevice(), 'adapterInfo', {
  value: {
    description: 'posing as hardware',
    isFallbackAdapter: false,
    subgroupMinSize: 32,
    subgroupMaxSize: 64,
  },
});
const [codes, compiler, saved] = [watchShaders(posing), await newDevice(), [] as Saved[]];
for (const [job, run] of Object.entries(JOBS)) {
  await run(posing);
  const compiled = codes.splice(0).map((code) => ({ code, pieces: piecesIn(code) }));
  const kernelIn = (pieces: string[]): string =>
    `${pieces.find((piece) => piece.startsWith('kernels'))?.slice(8)}`;
  const withSubgroups = compiled.filter(({ pieces }) => pieces.includes('common/team-subgroup'));
  const isFallback = (each: (typeof compiled)[0]): boolean =>
    !withSubgroups.includes(each) &&
    withSubgroups.some(({ pieces }) => kernelIn(pieces) === kernelIn(each.pieces));
  // One at a time, to tell which file is whose.
  for (const { code, pieces } of compiled.filter((each) => !isFallback(each))) {
    const before = new Set(readdirSync(folder));
    const module = compiler.createShaderModule({ code });
    await compiler.createComputePipelineAsync({ layout: 'auto', compute: { module } });
    const file = readdirSync(folder).find((name) => !before.has(name));
    if (file) saved.push({ job, kernel: kernelIn(pieces), file });
  }
}
console.log(JSON.stringify(saved));
for (const device of [posing, compiler]) device.destroy();
