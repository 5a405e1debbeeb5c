import { appendFileSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { randomStream } from '../src/core/random.ts';
import { type Contender, race, requireAccuracy, type Sample, target } from './harness.ts';
import { inFreshNode } from './processes.ts';

const BLOCK = 10_000;

/** Writes entries in random places with full digits, and gives their sum. */
function writeMatrix(path: string, format: 'coordinate' | 'array', entries: number): number {
  const random = randomStream(1);
  const [rows, cols] = format === 'array' ? [entries / 1000, 1000] : [entries / 10, 10_000];
  const index = (size: number): number => 1 + Math.floor(size * random.uniform());
  const place = (): string => (format === 'array' ? '' : `${index(rows)} ${index(cols)} `);
  writeFileSync(
    path,
    `%%MatrixMarket matrix ${format} real general\n${rows} ${cols} ${format === 'array' ? '' : entries}\n`,
  );
  let sum = 0;
  for (let done = 0; done < entries; done += BLOCK) {
    const values = Array.from({ length: BLOCK }, random.uniform);
    sum = values.reduce((total, value) => total + value, sum);
    appendFileSync(path, values.map((value) => `${place()}${value}\n`).join(''));
  }
  return sum;
}

export async function fileLoading(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'kaczmarz-bench-'));
  let peak = 0;
  const loader = (format: 'coordinate' | 'array', entries: number): Contender => {
    const path = join(folder, `${format}-${entries}.mtx`);
    const sum = writeMatrix(path, format, entries);
    const script = `import { readFileSync } from 'node:fs'; import { readMatrixFile } from 'kaczmarz-gpu/io';
      const start = performance.now();
      const { data } = await readMatrixFile({ name: 'A.mtx', bytes: readFileSync(${JSON.stringify(path)}) });
      console.log(JSON.stringify([performance.now() - start, data.reduce((a, b) => a + b), process.resourceUsage().maxRSS]));`;
    const run = async (): Promise<Sample> => {
      const [milliseconds, found, kilobytes] = JSON.parse(inFreshNode(script));
      peak = Math.max(peak, kilobytes / 1e6);
      return { milliseconds, error: Math.abs(found / sum - 1) };
    };
    return { name: `${format}, ${(statSync(path).size / 1e6).toFixed(0)} MB`, slow: true, run };
  };
  try {
    const loaders = [
      loader('coordinate', 330_000),
      loader('coordinate', 3_300_000),
      loader('array', 5_200_000),
    ];
    const standings = await race('Loading Matrix Market in a fresh process', loaders);
    requireAccuracy(standings, 0, 1e-10);
    const [small, ...large] = standings.values();
    target('seconds for 100 MB', Math.max(...large.map(({ median }) => median)) / 1000, { atMost: 5 });
    target('peak GB', peak, { atMost: 1 });
    target('time for 10× the entries', large[0].median / small.median, { atMost: 12 });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
