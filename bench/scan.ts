// The measured tooth at 512×512, against ASTRA, and a synchrotron's slice.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { DenseMatrix } from 'kaczmarz-gpu';
import { readMatrixFile } from 'kaczmarz-gpu/io';
import { reconstruct, type ScanOptions } from 'kaczmarz-gpu/scan';
import { hostShare, requireConverged } from './ceiling.ts';
import { type Contender, race, target, timed } from './harness.ts';

const TOOTH = { axisShift: 0.35, damping: 20, seed: 1 };
const toothPath = (): string => join(process.env.KACZMARZ_DATA ?? '', 'measured/tooth.npy');

function withTooth(use: (sinogram: DenseMatrix<Float64Array>) => Promise<void>): () => Promise<void> {
  return async () => {
    if (!process.env.KACZMARZ_DATA) return console.log('\nThe tooth needs KACZMARZ_DATA.');
    await use(
      (await readMatrixFile({
        name: 'tooth.npy',
        bytes: readFileSync(toothPath()),
      })) as DenseMatrix<Float64Array>,
    );
  };
}

/** ASTRA_PYTHON names a Python that has astra-toolbox. */
function astraTimes(): Record<'sart' | 'cgls' | 'fbp', number> {
  const { stdout, status } = spawnSync(process.env.ASTRA_PYTHON ?? 'python3', [
    join(import.meta.dirname, 'peers/scan.py'),
    toothPath(),
  ]);
  console.log(status === 0 ? `  ASTRA, in ms: ${stdout}`.trimEnd() : '  ASTRA is missing: set ASTRA_PYTHON.');
  return status === 0 ? JSON.parse(`${stdout}`) : { sart: Number.NaN, cgls: Number.NaN, fbp: Number.NaN };
}

export const scanSpeed = withTooth(async (sinogram) => {
  const rays = sinogram.data.length;
  const stack = {
    ...sinogram,
    count: 8,
    data: new Float64Array(8 * rays).map((_, k) => sinogram.data[k % rays] * (1 + Math.floor(k / rays))),
  };
  for (const backend of ['cpu', 'webgpu'] as const) {
    const run = (options: ScanOptions, given = sinogram): ReturnType<typeof reconstruct> =>
      reconstruct(given, { ...TOOTH, ...options, backend });
    const pass: Contender = {
      name: 'a pass',
      async run() {
        const times: number[] = [];
        await run({ maxPasses: 5, onProgress: () => times.push(performance.now()) });
        return { milliseconds: (times[4] - times[0]) / 4, error: Number.NaN };
      },
    };
    const contenders = [
      pass,
      timed('certified to 1e-3', () => run({}), requireConverged),
      timed(
        'FBP',
        () => run({ method: 'fbp' }),
        () => Number.NaN,
      ),
      timed('eight slices', () => run({}, stack), requireConverged),
    ];
    const standings = await race(
      `The tooth at 512×512, on ${backend}`,
      contenders.map((each) => ({ ...each, slow: backend === 'webgpu' })),
    );
    if (backend === 'webgpu') continue;
    const [[one, whole, fbp, eight], astra] = [
      Array.from(standings.values(), ({ median }) => median),
      astraTimes(),
    ];
    target('a pass against SART', astra.sart / one, { atLeast: 5 });
    target('certified against 23 passes of CGLS', astra.cgls / whole, { atLeast: 8 });
    target("FBP against ASTRA's", astra.fbp / fbp, { atLeast: 3 });
    target('eight slices over one', eight / whole, { atMost: 5 });
  }
});

export const scanCeiling = withTooth((sinogram) => {
  const cpu = timed('cpu', () => reconstruct(sinogram, { ...TOOTH, backend: 'cpu' }), requireConverged);
  return hostShare(
    'the tooth at 512×512',
    cpu,
    () => reconstruct(sinogram, { ...TOOTH, backend: 'webgpu' }),
    0.1,
  );
});

/** In a process of its own, from the exact projections of a disc. Linux reports that process's peak memory. */
export async function largeScan(): Promise<void> {
  const script = `import { readFileSync } from 'node:fs';
    import { reconstruct } from 'kaczmarz-gpu/scan';
    const [rows, cols, start] = [1500, 2048, performance.now()];
    const chord = (_, k) => 2 * Math.sqrt(Math.max(0, 600 ** 2 - ((k % cols) - 1023.5 - 200 * Math.cos(Math.PI * Math.floor(k / cols) / rows)) ** 2));
    const { status, stages } = await reconstruct({ rows, cols, data: new Float64Array(rows * cols).map(chord) }, { backend: 'cpu' });
    const peak = /VmHWM:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
    console.log(JSON.stringify({ status, passes: stages[0].rows / rows / cols, seconds: (performance.now() - start) / 1000, megabytes: peak * 1024 / 1e6 }));`;
  const result = JSON.parse(`${spawnSync(process.execPath, ['--input-type=module', '-e', script]).stdout}`);
  console.log('\nA slice of 2048×2048 from 1500 angles, on cpu\n ', result);
  target('its peak memory in MB', result.megabytes, { atMost: 600 });
}
