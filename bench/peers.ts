// Contenders in processes of their own. Each times itself, from arrays in its own memory.
import { spawn, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { type Contender, Missing, type Sample } from './harness.ts';
import { type System, saveSystem } from './systems.ts';

const SOURCES = join(import.meta.dirname, 'peers');

export class Peers {
  private readonly folder: string = mkdtempSync(join(tmpdir(), 'kaczmarz-bench-'));
  private readonly stops: (() => void)[] = [];

  constructor(private readonly system: System) {
    saveSystem(this.folder, system);
  }

  python(name: string, task: string, ...args: number[]): Contender {
    // These two make OpenBLAS pick slower kernels than the processor has.
    const { OPENBLAS_CORETYPE: _core, OPENBLAS_L2_SIZE: _cache, ...env } = process.env;
    const script = join(SOURCES, 'peers.py');
    return this.serve(name, 'python3', [script, task, ...this.arguments(args)], env);
  }

  javascript(name: string, ...args: number[]): Contender {
    return this.serve(
      name,
      process.execPath,
      ['--import', 'tsx', join(SOURCES, 'loop.ts'), ...this.arguments(args)],
      process.env,
    );
  }

  c(name: string, ...args: number[]): Contender {
    const program = join(this.folder, 'trials');
    const flags = [
      '-O3',
      '-march=native',
      '-ffast-math',
      '-fopenmp',
      join(SOURCES, 'trials.c'),
      '-o',
      program,
      '-lm',
    ];
    if (spawnSync('cc', flags).status === 0)
      return this.serve(name, program, this.arguments(args), process.env);
    return { name, run: () => Promise.reject(new Missing('no C compiler with OpenMP')) };
  }

  close(): void {
    for (const stop of this.stops) stop();
    rmSync(this.folder, { recursive: true });
  }

  private arguments(more: number[]): string[] {
    return [this.folder, ...[this.system.A.rows, this.system.A.cols, ...more].map(String)];
  }

  /** The process runs once for each line that it reads, and answers with a line of JSON. */
  private serve(name: string, command: string, args: string[], env: NodeJS.ProcessEnv): Contender {
    const child = spawn(command, args, { env, stdio: ['pipe', 'pipe', 'inherit'] });
    const absence = new Promise<never>((_, reject) =>
      child.on('error', () => reject(new Missing(`no ${command}`))),
    );
    absence.catch(() => {});
    child.stdin.on('error', () => {});
    this.stops.push(() => child.stdin.end());
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    return {
      name,
      async run(): Promise<Sample> {
        child.stdin.write('\n');
        const { value } = await Promise.race([absence, lines.next()]);
        if (!value) throw new Error(`${name} failed.`);
        const answer: Sample & { missing?: string } = JSON.parse(value);
        if (answer.missing) throw new Missing(answer.missing);
        return answer;
      },
    };
  }
}
