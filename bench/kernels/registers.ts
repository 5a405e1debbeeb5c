// What Mesa's AMD compiler makes of each kernel, for a GPU that need not be there.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { target } from '../harness.ts';
import type { KernelSource } from './sources.ts';

const DRIVERS = '/usr/share/vulkan/icd.d';
const FAMILY = 'navi21';
const COLUMNS = {
  VGPRs: 'vector registers',
  'Spilled VGPRs': 'spilled',
  'Spilled SGPRs': 'scalar spills',
  'Scratch size': 'scratch bytes',
  'LDS size': 'shared bytes',
  'Subgroups per SIMD': 'waves',
};

function withDriver(prefix: string, settings: NodeJS.ProcessEnv): NodeJS.ProcessEnv | undefined {
  const file = existsSync(DRIVERS) && readdirSync(DRIVERS).find((name) => name.startsWith(prefix));
  if (!file) return undefined;
  return {
    ...process.env,
    VK_ICD_FILENAMES: join(DRIVERS, file),
    MESA_SHADER_CACHE_DISABLE: 'true',
    ...settings,
  };
}

const commandFor = (script: string): string[] => [
  process.execPath,
  ...process.execArgv,
  join(import.meta.dirname, script),
];

function outputOf([script, ...words]: string[], env: NodeJS.ProcessEnv, input?: string): string {
  const [node, ...start] = commandFor(script);
  return execFileSync(node, [...start, ...words], {
    env,
    input,
    encoding: 'utf8',
    stdio: 'pipe',
    maxBuffer: 2 ** 26,
  });
}

function listKernels(folder: string): void {
  const program = join(folder, 'statistics');
  const onLlvmpipe = withDriver('lvp', { MESA_SPIRV_DUMP_PATH: folder });
  const onRadeon = withDriver('radeon', { RADV_FORCE_FAMILY: FAMILY });
  const built = spawnSync('cc', [join(import.meta.dirname, 'statistics.c'), '-o', program, '-lvulkan']);
  if (built.status !== 0 || !onLlvmpipe || !onRadeon) {
    console.log('  missing: it needs cc, libvulkan-dev and mesa-vulkan-drivers.');
    return;
  }
  // llvmpipe would take many minutes to run these jobs, so the wrapper chooses the driver.
  const { VK_ICD_FILENAMES, ...anyDriver } = process.env;
  const input = outputOf(['../../scripts/with-gpu.ts', ...commandFor('sources.ts')], anyDriver);
  const files: (string | null)[] = JSON.parse(outputOf(['spirv.ts'], onLlvmpipe, input));
  const saved = (JSON.parse(input) as KernelSource[]).map((source, i) => ({
    ...source,
    file: `${files[i]}`,
  }));

  const line = (job: string, kernel: string, cells: string[]): void =>
    console.log(`  ${job.padEnd(42)}${kernel.padEnd(18)}${cells.map((cell) => cell.padStart(18)).join('')}`);
  line('job', 'kernel', Object.values(COLUMNS));
  const spills = saved.filter(({ job, kernel, file }) => {
    const { status, stdout } = spawnSync(program, [join(folder, file)], { env: onRadeon, encoding: 'utf8' });
    const found = Object.fromEntries(stdout.split('\n').map((entry) => entry.split('=')));
    line(job, kernel, status === 0 ? Object.keys(COLUMNS).map((name) => found[name]) : ['did not compile']);
    return found['Scratch size'] !== '0';
  });
  target(`of ${saved.length} kernels, those that use scratch memory or did not compile`, spills.length, {
    atMost: 0,
  });
}

export async function registers(): Promise<void> {
  console.log(`\nKernels compiled for AMD's ${FAMILY}. This is a compiler's output, and not a speed.`);
  const folder = mkdtempSync(join(tmpdir(), 'kaczmarz-'));
  try {
    listKernels(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
