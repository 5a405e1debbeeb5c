import { Command } from 'commander';
import { describeAdapter, maxBindingBytes, sharedDevice } from '../backends/webgpu/device.ts';
import { messageOf } from '../core/errors.ts';
import { platform } from '../core/platform.ts';
import { examples, jsonFlag } from './flags.ts';
import { print, printJson } from './terminal.ts';

interface GpuReport {
  adapter: string;
  software: boolean;
  subgroupSizes: number[] | null;
  maxBindingBytes: number;
  timestamps: boolean;
}

async function inspectGpu(): Promise<GpuReport> {
  const device = await sharedDevice();
  const { subgroupMinSize = 4, subgroupMaxSize = 128 } = device.adapterInfo;
  return {
    ...describeAdapter(device),
    subgroupSizes: device.features.has('subgroups') ? [...new Set([subgroupMinSize, subgroupMaxSize])] : null,
    maxBindingBytes: maxBindingBytes(device),
    timestamps: device.features.has('timestamp-query'),
  };
}

function describeGpu(gpu: GpuReport): string {
  return [
    `${gpu.adapter} (${gpu.software ? 'a software driver, not a GPU' : 'hardware'})`,
    `subgroup size: ${gpu.subgroupSizes?.join(' to ') ?? 'no subgroups'}`,
    `largest binding: ${gpu.maxBindingBytes / 2 ** 20} MiB`,
    `timestamp queries: ${gpu.timestamps ? 'yes' : 'no'}`,
  ].join('\n           ');
}

export const devicesCommand: Command = new Command('devices')
  .description('list the back ends that this machine offers')
  .addOption(jsonFlag())
  .addHelpText('after', examples('devices --json'))
  .action(async ({ json }: { json?: boolean }) => {
    const gpu = await inspectGpu().catch(messageOf);
    const missing = typeof gpu === 'string';
    const cpu = { threads: platform.cores() };
    if (json) return printJson(missing ? { webgpu: null, webgpuError: gpu, cpu } : { webgpu: gpu, cpu });
    print(`webgpu     ${missing ? gpu : describeGpu(gpu)}`);
    print(`cpu        WebAssembly SIMD, ${cpu.threads} threads`);
    print('reference  float64 JavaScript');
  });
