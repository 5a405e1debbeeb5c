// Prints, as JSON, the WGSL that a GPU with subgroups of 32 would get in each job.
import { create } from 'webgpu';
import { JOBS, piecesIn, watchShaders } from './jobs.ts';

export interface KernelSource {
  job: string;
  kernel: string;
  code: string;
}

const gpu = create([]);
const adapter = (await gpu.requestAdapter()) as GPUAdapter;
const device = await adapter.requestDevice({ requiredFeatures: ['subgroups'] });
// A software driver's subgroups are smaller. So the jobs fall back to work groups, and still run to their end.
const value = { description: 'posing as hardware', subgroupMinSize: 32, subgroupMaxSize: 64 };
const [codes, sources] = [
  watchShaders(Object.defineProperty(device, 'adapterInfo', { value })),
  [] as KernelSource[],
];

const usesSubgroups = ({ code }: KernelSource): boolean => piecesIn(code).includes('common/team-subgroup');

for (const [job, run] of Object.entries(JOBS)) {
  await run(device);
  const compiled = codes.splice(0).map((code) => {
    const kernel = piecesIn(code).find((piece) => piece.startsWith('kernels/'));
    return { job, kernel: `${kernel?.replace('kernels/', '')}`, code };
  });
  const haveFallback = compiled.filter(usesSubgroups).map(({ kernel }) => kernel);
  sources.push(
    ...compiled.filter((source) => usesSubgroups(source) || !haveFallback.includes(source.kernel)),
  );
}
console.log(JSON.stringify(sources));
device.destroy();
