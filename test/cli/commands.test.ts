import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { version } from '../../package.json';
import { read } from '../support/files.ts';
import { CLI, kaczmarz, writeFiles } from '../support/process.ts';

const FILES = {
  'A.csv': 'u;v\n1,5;2\n3;4\n5;7\n',
  'b.txt': '5.5 11 19\n',
  'bad.csv': '1,2\n3,x\n',
  'short.csv': '1\n2\n',
};
const inFolder = (cwd, line) => kaczmarz(line.split(' '), { cwd });
const saved = (cwd, name) => readFileSync(join(cwd, name));

test('solve prints a summary, says what it skipped, and saves exactly the x that it found', async () => {
  const cwd = writeFiles(FILES);
  const { code, stdout, stderr } = await inFolder(
    cwd,
    'solve A.csv b.txt --seed 1 --out out/x.NPY --history h.csv --plot p.svg',
  );
  expect(code).toBe(0);
  expect(stdout).toMatch(/status +solved.*\n.*\nx +u = 1, v = 2\n/);
  expect(stderr).toMatch(/A.csv, line 1: skipped the header "u;v"/);
  expect(stderr).not.toMatch(/%|█/);
  const result = JSON.parse((await inFolder(cwd, 'solve A.csv b.txt --seed 1 --json')).stdout);
  expect(result).toMatchObject({ formatVersion: 1, kind: 'solve', converged: true, columnNames: ['u', 'v'] });
  expect((await read('x.npy', saved(cwd, 'out/x.NPY'))).flat()).toEqual(result.x);
  expect(await read('h.csv', saved(cwd, 'h.csv'))).toHaveLength(result.history.length);
  expect(readdirSync(join(cwd, 'out'))).toEqual(['x.NPY']);
});

test('an unconverged solve exits 1 with its best x, from which another can start', async () => {
  const cwd = writeFiles({});
  expect((await inFolder(cwd, 'solve --problem uniform --max-iterations 100 --out r.json')).code).toBe(1);
  const { stdout, code } = await inFolder(cwd, 'solve --problem uniform --x0 r.json --json');
  expect(code).toBe(0);
  expect(JSON.parse(stdout).history[0].residualNorm).toBe(JSON.parse(saved(cwd, 'r.json')).residualNorm);
});

test('trials gives each method the same rows, its own file, and a line in one plot', async () => {
  const cwd = writeFiles({});
  const line =
    'trials --problem bandlimited --method 2srk,rk,block --block-size 8 --trials 3 --iterations 400 --out h.csv --iterates x.mtx --plot p.svg --json';
  const results = JSON.parse((await inFolder(cwd, line)).stdout);
  expect(results.map(({ iterations }) => iterations)).toEqual([400, 800, 100]);
  expect((await read('h.csv', saved(cwd, 'h-rk.csv'))).at(-1)).toEqual([
    800,
    800,
    ...[1, 2, 3].map((t) => results[1].errors[101 * t - 1]),
  ]);
  expect((await read('x.mtx', saved(cwd, 'x-block.mtx')))[2][100]).toEqual([
    results[2].x.re[302],
    results[2].x.im[302],
  ]);
  expect(
    saved(cwd, 'p.svg')
      .toString()
      .match(/aria-label="line"/g),
  ).toHaveLength(3);
});

test('analyze reports the bounds, and a name from the user stays text in its plot', async () => {
  const name = '<script>&\x1b\u00a0.csv';
  const cwd = writeFiles({ [name]: FILES['A.csv'] });
  const { stdout } = await inFolder(cwd, `analyze ${name} --plot p.svg --out a.json`);
  expect(stdout).toMatch(/^forecast +about \d+ steps[\s\S]*rank +2, full[\s\S]*Theorem 1.1/);
  // Two of the three pairs span the plane, and the third is parallel.
  expect(JSON.parse(saved(cwd, 'a.json'))).toMatchObject({
    kind: 'analysis',
    rates: { sharp: expect.closeTo(1 / 3, 9) },
  });
  const svg = saved(cwd, 'p.svg').toString();
  expect(svg).toContain('&lt;script&gt;&amp;');
  for (const unsafe of ['<script', '\x1b', '&nbsp;']) expect(svg).not.toContain(unsafe);
  expect(stdout).not.toContain('\x1b');
});

test.each([
  ['trials --problem uniform --iterations 2000000000 --record-every 100000', 'errors'],
  ['solve --problem tomography --backend reference --noise 0.1', 'x'],
])('Ctrl-C keeps the result so far: %s', async (line, field) => {
  const cwd = writeFiles({});
  const child = spawn(process.execPath, [CLI, ...line.split(' '), '--out', 'out/r.json'], {
    cwd,
    stdio: 'ignore',
  });
  await vi.waitUntil(() => existsSync(join(cwd, 'out')), { timeout: 60_000 });
  await sleep(3000);
  child.kill('SIGINT');
  expect((await once(child, 'exit'))[0]).toBe(1);
  const result = JSON.parse(saved(cwd, 'out/r.json'));
  expect(result.status).toBe('aborted');
  expect(result[field].some((value) => value > 0)).toBe(true);
});

test.each([
  ['solve bad.csv b.txt', 'bad.csv, line 2: in column 2, "x" is not a number'],
  ['solve A.csv short.csv', 'short.csv: it has 2 entries, but A in A.csv is 3×2'],
  ['solve missing.mtx b.txt', 'Cannot read missing.mtx: there is no such file'],
  ['solve . b.txt', 'it is a folder'],
  ['solve', 'Give a file with A, or --problem'],
  ['solve A.csv b.txt --out x.xls', 'must end in .csv, .npy, .mtx, .json'],
  ['solve A.csv b.txt --out ./A.csv', 'would overwrite'],
  ['solve A.csv b.txt --out b.txt/x.csv', 'a part of its path is not a folder'],
  ['solve A.csv b.txt --rows 3', 'needs --problem'],
  ['trials --problem uniform --shard 1/2 --out s.json', '--shard needs --seed'],
  ['trials --problem uniform --shard 0/2', 'from 1 to n'],
  ['trials --problem uniform --trials 1e9 --iterations 1e6 --record-every 1', 'would need'],
])('%s exits 2', async (line, message) => {
  const { code, stdout, stderr } = await inFolder(writeFiles(FILES), line);
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toContain(message);
  expect(stderr).not.toMatch(/\n\s+at /);
});

test('--version and --help', async () => {
  expect((await kaczmarz(['--version'])).stdout).toBe(`${version}\n`);
  for (const command of ['solve', 'trials', 'analyze', 'merge']) {
    expect(await kaczmarz([command, '--help'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`Examples:\n  kaczmarz ${command}`),
    });
  }
});

test.each([
  ['1,0\n0,2\n1,1', /error estimate +\d\.\de-1\d of ‖x‖\nrank +2 of 2\ncondition +1\.\de\+0/, /^$/],
  ['1,2\n2,4\n3,6', /rank +1 of 2/, /^warning: A has rank 1, but 2 columns: .* many x fit equally well/],
  ['1,1\n1,1.000000000001\n1,1', /rank +2 of 2/, /^warning: (Only \d digits?|No digit) of x can be trusted/],
])('solve says how far to trust x for %j', async (matrix, printed, warned) => {
  const { code, stdout, stderr } = await inFolder(
    writeFiles({ 'A.csv': matrix, 'b.csv': '1\n2\n4' }),
    'solve A.csv b.csv --threads 2',
  );
  expect([code, stdout, stderr]).toEqual([0, expect.stringMatching(printed), expect.stringMatching(warned)]);
});
