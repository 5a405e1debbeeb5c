// What only a fresh process can show: start-up time and peak memory.
import { execFileSync } from 'node:child_process';
import { race, requireAccuracy, type Sample, target, timed } from './harness.ts';

export function inFreshNode(source: string, flags: string[] = [], env: NodeJS.ProcessEnv = {}): string {
  const args = [...flags, '--input-type=module', '-e', source];
  return execFileSync(process.execPath, args, { env: { ...process.env, ...env }, stdio: 'pipe' }).toString();
}

/** Source for a fresh process's peak memory in bytes. On Linux, `maxRSS` starts at the size of the parent. */
export const PEAK_BYTES =
  process.platform === 'linux'
    ? `1024 * /VmHWM:\\s*(\\d+)/.exec((await import('node:fs')).readFileSync('/proc/self/status', 'utf8'))[1]`
    : '1024 * process.resourceUsage().maxRSS';

const SMALL_SYSTEM = `
  const A = Array.from({ length: 300 }, () => Array.from({ length: 100 }, () => 0.9 + 0.1 * Math.random()));
  const b = A.map((row) => row.reduce((sum, value, j) => sum + (j % 2 ? value : -value), 0));
  const solution = A[0].map((_, j) => (j % 2 ? 1 : -1));`;

export async function coldStart(): Promise<void> {
  const solveScript = `import { solve } from 'kaczmarz-gpu'; ${SMALL_SYSTEM}
    const { x } = await solve(A, b);
    console.log(Math.hypot(...x.map((value, j) => value - solution[j])) / 10);`;
  const trialScript = `import { runTrials } from 'kaczmarz-gpu'; ${SMALL_SYSTEM}
    const { mean } = await runTrials(A, b, { backend: 'webgpu', trials: 1024, iterations: 2000, solution });
    console.log(mean.at(-1) / mean[0]);`;
  const standings = await race('A fresh process, 300×100', [
    timed('empty script', () => inFreshNode(''), Number),
    timed('solve', () => inFreshNode(solveScript), Number),
    timed(
      'webgpu trials, no shader cache',
      () => inFreshNode(trialScript, [], { MESA_SHADER_CACHE_DISABLE: 'true' }),
      Number,
    ),
  ]);
  requireAccuracy(new Map([...standings].slice(0, 2)), 0, 1e-8);
  const [empty, solve, trials] = standings.values();
  target('milliseconds that solve adds', solve.median - empty.median, { atMost: 150 });
  target('seconds to the first webgpu result', trials.median / 1000, { atMost: 2 });
}

export async function largeSolves(): Promise<void> {
  const systems = {
    'dense 100,000×500, c = 0.9': 'uniform({ rows: 1e5, cols: 500, c: 0.9, seed: 1 })',
    'sparse 1,000,000×10,000, 10 entries a row': 'sparseSystem(1e6, 1e4, 10)',
  };
  for (const [title, make] of Object.entries(systems)) {
    const peaks: number[] = [];
    const run = async (backend: string): Promise<Sample> => {
      const script = `import { solve } from 'kaczmarz-gpu';
        import { relativeError, sparseSystem, uniform } from '${new URL('systems.ts', import.meta.url)}';
        const { A, b, solution } = ${make};
        const start = performance.now();
        const { x } = await solve(A, b, { backend: '${backend}', seed: 1 });
        console.log(JSON.stringify([performance.now() - start, relativeError(x, solution), ${PEAK_BYTES}]));`;
      const [milliseconds, error, bytes] = JSON.parse(inFreshNode(script, ['--import', 'tsx']));
      peaks.push(bytes / 1e9);
      return { milliseconds, error };
    };
    const contenders = ['cpu', 'webgpu'].map((name) => ({ name, slow: true, run: () => run(name) }));
    requireAccuracy(await race(`First solve of a process: ${title}`, contenders), 0, 1e-8);
    console.log(`  peak memory: ${peaks.map((peak) => `${peak.toFixed(2)} GB`).join(', ')}`);
    if (title.startsWith('sparse')) target('peak GB', Math.max(...peaks), { atMost: 1.5 });
  }
}
