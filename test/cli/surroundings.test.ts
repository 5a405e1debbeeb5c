// The command among pipes, links and limits.
import { chmodSync, lstatSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DATA, describeWithData } from '../support/data.ts';
import { CLI, kaczmarz, PYTHON, run, writeFiles } from '../support/process.ts';
import { relativeError } from '../support/systems.ts';

const FILES = {
  'A.csv': 'u,w,y\n1,1,3\n2,1,5\n3,0,100\n4,2,NA\n',
  'w.csv': '1\n1\n0\n1\n',
  'old.csv': 'old',
};
const FIT = 'solve A.csv --rhs-column y --intercept --drop-missing';
const shell = (cwd, lines) =>
  run('sh', ['-c', `k() { "${process.execPath}" "${CLI}" "$@"; }; ${lines}`], { cwd });
const text = (cwd, name) => readFileSync(join(cwd, name), 'utf8');
const numbers = (lines) =>
  lines
    .trim()
    .split('\n')
    .map((line) => Number(Number(line).toFixed(9)));

test.each(['--weights-column w', '--columns u --weights w.csv'])(
  'a weighted fit with %s names its coefficients',
  async (flags) => {
    const cwd = writeFiles(FILES);
    const { stdout, stderr } = await kaczmarz(`${FIT} ${flags} --out x.csv`.split(' '), { cwd });
    expect([stdout, stderr, numbers(text(cwd, 'x.csv'))]).toEqual([
      expect.stringContaining('intercept = 1, u = 2'),
      expect.stringContaining('left out 1 of 4 rows'),
      [1, 2],
    ]);
  },
);

test.each([
  ['solve --problem uniform --max-passes -1', '--max-passes must be'],
  [
    'solve --problem uniform --noise-level 1 --damping 1',
    '--noise-level stops plain LSQR early, and cannot be combined with --damping',
  ],
  ['trials --problem uniform --block-size 3', "--block-size is for the method 'block'"],
  ['trials --problem uniform --trials 1e9 --record-every 1', 'Lower --trials or raise --record-every'],
  ['analyze --problem gaussian --c 0.5', '--c has no use with --problem gaussian'],
  ['analyze --problem uniform --problem-seed -1', '--problem-seed must be'],
  ['solve A.csv --rhs-column y --skip-rows -1', '--skip-rows must be'],
  ['solve --problem uniform --intercept', '--intercept is for files'],
  [`${FIT} --weights w.csv --weights-column w`, 'not from both'],
])('%s names its flag', async (line, message) => {
  const { code, stderr } = await kaczmarz(line.split(' '), { cwd: writeFiles(FILES) });
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
  expect(stderr).not.toMatch(/Option|'[a-z]+[A-Z]/);
});

describe.skipIf(process.platform !== 'linux')('on Linux', () => {
  const fit = `k ${FIT} --weights-column w`;

  test('a file may come from standard input, once', async () => {
    const cwd = writeFiles(FILES);
    expect((await shell(cwd, `gzip <A.csv | ${fit.replace('A.csv', '-')}`)).stdout).toMatch(
      /standard input, 3×2[\s\S]*u = 2/,
    );
    expect((await shell(cwd, 'k solve - - <w.csv')).stderr).toContain('Only one file');
  });

  test('--out writes through links and pipes, and keeps the mode', async () => {
    const cwd = writeFiles(FILES);
    chmodSync(join(cwd, 'old.csv'), 0o640);
    await shell(
      cwd,
      `ln -s old.csv link.csv; ln -s new.csv loose.csv; mkfifo pipe.csv; cat pipe.csv >piped.csv &
      for name in link loose pipe; do ${fit} --out $name.csv; done; wait`,
    );
    for (const name of ['old.csv', 'new.csv', 'piped.csv']) expect(numbers(text(cwd, name))).toEqual([1, 2]);
    const kinds = [
      lstatSync(join(cwd, 'link.csv')).isSymbolicLink(),
      lstatSync(join(cwd, 'pipe.csv')).isFIFO(),
    ];
    expect([...kinds, statSync(join(cwd, 'old.csv')).mode & 0o777]).toEqual([true, true, 0o640]);
  });

  test('a full disk or a closed pipe on the output costs no file', async () => {
    const cwd = writeFiles(FILES);
    const { code, stderr } = await shell(cwd, `${fit} --out x.csv >/dev/full`);
    expect([code, /\n\s+at /.test(stderr)]).toEqual([2, false]);
    expect(stderr).toContain('Cannot write to standard output: the disk is full');
    await shell(cwd, `${fit} --out y.csv 2>&1 | true`);
    expect(numbers(text(cwd, 'x.csv') + text(cwd, 'y.csv'))).toEqual([1, 2, 1, 2]);
  });

  test('under ulimit -v it runs without WebAssembly, and says what to raise', async () => {
    const limited = (line) =>
      shell(writeFiles({}), `ulimit -v 4000000; k ${line} --problem uniform --rows 30 --cols 5`);
    const advice = expect.stringMatching(/reference.*"ulimit -v" is set, raise it/);
    for (const line of ['solve', 'trials --iterations 50'])
      expect(await limited(line)).toMatchObject({ code: 0, stdout: advice });
    expect((await limited('analyze')).code).toBe(0);
    expect(await limited('solve --backend cpu')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^error: .*ulimit -v.*\n$/),
    });
  });
});

describeWithData('census data', () => {
  test.skipIf(!PYTHON)('a regression with gaps matches NumPy', async () => {
    const path = join(DATA, 'measured/housing.csv');
    const script = `import json, sys, numpy as np
t = np.genfromtxt(sys.argv[1], delimiter=',', skip_header=1, usecols=range(9))
t = t[~np.isnan(t).any(1)]
print(json.dumps(np.linalg.lstsq(np.c_[np.ones(len(t)), t[:, :8]], t[:, 8], rcond=None)[0].tolist()))`;
    const { stdout, stderr } = await kaczmarz([
      'solve',
      path,
      ...'--rhs-column median_house_value --intercept --drop-missing --json'.split(' '),
    ]);
    const { x, columnNames } = JSON.parse(stdout);
    expect(relativeError(x, JSON.parse((await run(PYTHON, ['-c', script, path])).stdout))).toBeLessThan(1e-9);
    expect([columnNames[0], columnNames[8], stderr]).toEqual([
      'intercept',
      'median_income',
      expect.stringContaining('207 of 20640 rows'),
    ]);
  });
});
