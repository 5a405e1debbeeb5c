// Time and memory to load large files, each in a fresh process.
import { appendFileSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeTable } from 'kaczmarz-gpu/io';
import { randomStream } from '../src/core/random.ts';
import { target } from './harness.ts';
import { inFreshNode, PEAK_BYTES } from './processes.ts';

const BLOCK = 10_000;
const random = randomStream(1);

interface Kind {
  readonly name: string;
  readonly entries: number;
  /** The bytes that an entry takes in memory. */
  readonly entryBytes: number;
  readonly hasRhs?: boolean;
  /** Gives the sum of the entries. */
  write(path: string, entries: number): number;
}

function writeLines(
  path: string,
  header: string,
  entries: number,
  next: () => [text: string, value: number],
): number {
  writeFileSync(path, header);
  let sum = 0;
  for (let done = 0; done < entries; done += BLOCK) {
    const lines = Array.from({ length: BLOCK }, next);
    sum = lines.reduce((total, [, value]) => total + value, sum);
    appendFileSync(path, lines.map(([text]) => `${text}\n`).join(''));
  }
  return sum;
}

const index = (size: number): number => 1 + Math.floor(size * random.uniform());

const KINDS: Kind[] = [
  {
    name: 'short lines of CSV',
    entries: 2e7,
    entryBytes: 8,
    hasRhs: true,
    write: (path, entries) =>
      writeLines(path, 'u,y\n', entries / 2, () => {
        const [u, y] = [index(99) / 10, index(99)];
        return [`${u},${y}`, u + y];
      }),
  },
  {
    name: '.npy with b as a column',
    entries: 2e7,
    entryBytes: 8,
    hasRhs: true,
    write(path, entries): number {
      const data = new Float64Array(entries).map(random.uniform);
      writeFileSync(path, '');
      for (const piece of writeTable({ rows: entries / 100, cols: 100, data }, 'npy'))
        appendFileSync(path, piece);
      return data.reduce((sum, value) => sum + value);
    },
  },
  {
    name: 'sparse Matrix Market',
    entries: 3.3e6,
    entryBytes: 12,
    write: (path, entries) =>
      writeLines(
        path,
        `%%MatrixMarket matrix coordinate real general\n${entries / 10} 10000 ${entries}\n`,
        entries,
        () => {
          const value = random.uniform();
          return [`${index(entries / 10)} ${index(10_000)} ${value}`, value];
        },
      ),
  },
];

function load(
  { write, hasRhs }: Kind,
  path: string,
  entries: number,
): { seconds: number; peak: number; file: number } {
  const sum = write(path, entries);
  const script = `import { readFileSync } from 'node:fs'; import { readMatrixFile, readSystem } from 'kaczmarz-gpu/io';
    const [start, file] = [performance.now(), { name: 'A', bytes: readFileSync(${JSON.stringify(path)}) }];
    const { A, b } = ${hasRhs ? "await readSystem(file, undefined, { rhsColumn: 'last' })" : '{ A: await readMatrixFile(file), b: [] }'};
    const [seconds, peak] = [(performance.now() - start) / 1000, ${PEAK_BYTES}];
    console.log(JSON.stringify([seconds, peak, [A.data, b].reduce((all, part) => part.reduce((a, b) => a + b, all), 0)]));`;
  const [seconds, peak, found] = JSON.parse(inFreshNode(script));
  if (!(Math.abs(found / sum - 1) < 1e-9))
    throw new Error(`The entries add up to ${found}, and not to ${sum}.`);
  return { seconds, peak, file: statSync(path).size };
}

export async function fileLoading(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'kaczmarz-bench-'));
  const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(0)} MB`;
  try {
    for (const kind of KINDS) {
      const [small, large] = [kind.entries / 10, kind.entries].map((entries) =>
        load(kind, join(folder, 'A'), entries),
      );
      const matrix = kind.entries * kind.entryBytes;
      console.log(`\nLoading ${megabytes(large.file)} of ${kind.name}, a matrix of ${megabytes(matrix)}`);
      console.log(`  ${large.seconds.toFixed(1)} s, and the whole process peaks at ${megabytes(large.peak)}`);
      if (kind.hasRhs)
        target('the peak less the file, over the matrix', (large.peak - large.file) / matrix, {
          atMost: 3,
        });
      target('time for 10× the entries', large.seconds / small.seconds, { atMost: 12 });
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
