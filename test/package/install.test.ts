import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'vite';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchBrowser, serveFolder } from '../support/browser.ts';
import { examplesIn, PAGES, runExamples } from '../support/manual.ts';
import { ROOT, run } from '../support/process.ts';
import { longTest } from '../support/sweep.ts';

const folder = mkdtempSync(join(tmpdir(), 'kaczmarz-package-'));
const app = join(folder, 'app');
const SMALL_PAPER = ['paper', '--rows', '40', '--cols', '10', '--iterations', '200'];

async function succeed(cwd, command, ...args) {
  const { code, stdout, stderr } = await run(command, args, { cwd, timeout: 400_000 });
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

async function install(cwd, ...args) {
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  await succeed(cwd, 'npm', 'install', '--prefer-offline', ...args);
}

async function expectWorking(cwd, backend) {
  const command = join(cwd, 'node_modules/.bin/kaczmarz');
  expect(await succeed(cwd, command, ...SMALL_PAPER)).toContain(`Back end: ${backend}`);
  await runExamples('README.md', cwd, join(cwd, 'node_modules/.bin'));
}

const tarball = () =>
  join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.tgz')),
  );

beforeAll(async () => {
  await succeed(ROOT, 'npm', 'pack', '--ignore-scripts', '--pack-destination', folder);
  await install(app, tarball());
});

afterAll(() => rmSync(folder, { recursive: true, force: true }));

test('publint and the checks of its types are clean', async () => {
  const tool = (name) => join(ROOT, 'node_modules/.bin', name);
  expect(await succeed(ROOT, tool('publint'), tarball(), '--strict')).toContain('All good');
  await succeed(ROOT, tool('attw'), tarball(), '--profile', 'esm-only');
});

test('the tarball works with the optional webgpu package', () => expectWorking(app, 'webgpu'));

test('and without it', async () => {
  const cwd = join(folder, 'bare');
  await install(cwd, '--omit=optional', tarball());
  expect(existsSync(join(cwd, 'node_modules/webgpu'))).toBe(false);
  await expectWorking(cwd, 'cpu');
});

// It builds twice, which takes minutes.
longTest('a git URL installs and builds', async () => {
  const [repository, cwd] = [join(folder, 'repository'), join(folder, 'from-git')];
  const files = (await succeed(ROOT, 'git', 'ls-files', '--cached', '--others', '--exclude-standard'))
    .trim()
    .split('\n');
  for (const file of files.filter((name) => existsSync(join(ROOT, name))))
    cpSync(join(ROOT, file), join(repository, file));
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid'];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Test']])
    await succeed(repository, 'git', ...args);
  await install(cwd, `git+${pathToFileURL(repository)}`);
  await expectWorking(cwd, 'webgpu');
});

const STRICT = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022'];
const compile = (cwd, ...args) => succeed(cwd, join(ROOT, 'node_modules/.bin/tsc'), ...STRICT, ...args);

test('the types check in a strict project', async () => {
  writeFileSync(
    join(app, 'use.ts'),
    `import { prepare, problems, runTrials, solve, solveMany } from 'kaczmarz-gpu';
     import type { Method, PrepareOptions, RealMatrix, RealSolveOptions, RealTrialOptions, RealVector } from 'kaczmarz-gpu';
     import type { CsrMatrix, RunOptions, Sampling, Solver, SolveResult, Stage, Status } from 'kaczmarz-gpu';
     import { readSystem, type Table, writeTable } from 'kaczmarz-gpu/io';
     export const x: Float64Array = (await solve([[1]], [1])).x;
     export const mean: Float64Array = (await runTrials(problems.uniform().A, [1], { method: 'rk' })).mean;
     const { A, b } = await readSystem({ name: 'A', bytes: new Uint8Array() }, undefined);
     export const result: SolveResult = await solve(A, b);
     export const parts: [Status, Stage] = [result.status, result.stages[0]];

     const [matrix, vector]: [RealMatrix, RealVector] = [[[1]], [1]];
     const [method, sampling]: [Method, Sampling] = ['2srk', 'norm'];
     const solving: RealSolveOptions = { x0: [0], sampling, onProgress: ({ x }) => x()[0] };
     const trying: RealTrialOptions = { x0: [0], method };
     export const first: number = (await solve(matrix, vector, solving)).x[0];
     export const iterates: Float64Array = (await runTrials(matrix, vector, trying)).x;
     const [preparing, running]: [PrepareOptions, RunOptions] = [{ backend: 'cpu' }, { tolerance: 1e-6 }];
     await using solver = await prepare(matrix, preparing);
     await solver.solve(vector, running);
     const sparse: CsrMatrix<RealVector> = { rows: 1, cols: 1, indptr: [0, 1], indices: [0], data: [1] };
     const real: Solver<Float64Array> = await prepare(sparse);
     export const fit: SolveResult<Float64Array> = await real.solve(vector);
     export const many: Float64Array = (await solveMany(sparse, matrix, solving)).x.data;
     const table: Table = { rows: 1, cols: 1, data: x };
     writeTable(table, 'csv');`,
  );
  await compile(app, '--lib', 'es2022,dom,esnext.disposable', 'use.ts');
  // A project that has never heard of `await using` compiles too.
  writeFileSync(join(app, 'plain.ts'), `export { prepare } from 'kaczmarz-gpu';`);
  await compile(app, 'plain.ts');
});

test.each(PAGES.slice(1).filter((page) => examplesIn(page).length > 0))(
  'the examples in %s run',
  async (page) => {
    const cwd = join(app, page);
    mkdirSync(cwd, { recursive: true });
    await runExamples(page, cwd, join(app, 'node_modules/.bin'));
  },
);

test("the manual's JavaScript and TypeScript compile in a strict project", async () => {
  const cwd = join(app, 'compiled');
  cpSync(join(app, 'node_modules/kaczmarz-gpu/dist'), join(cwd, 'kaczmarz'), { recursive: true });
  const names = PAGES.flatMap((page) =>
    examplesIn(page).flatMap(({ language, code }, i) => {
      const name = `${page.replace(/\W/g, '-')}-${i}.${language}`;
      if (!['js', 'ts', 'cjs'].includes(language)) return [];
      writeFileSync(join(cwd, name), code);
      return name;
    }),
  );
  expect(names.length).toBeGreaterThan(10);
  await compile(
    cwd,
    '--allowJs',
    '--checkJs',
    '--types',
    'node',
    '--typeRoots',
    join(ROOT, 'node_modules/@types'),
    ...names,
  );
});

test.each([
  ['solve', '[[2], [4]]', 'solved', 112_000],
  ['solveBatch', '{ rows: 2, cols: 1, data: Float32Array.of(2, 4) }', 'complete', 25_000],
])(
  'a Vite app with no configuration and no Node code runs %s(%s) to %s, from under %i bytes',
  async (name, A, status, most) => {
    writeFileSync(join(app, 'index.html'), '<script type="module" src="./main.js"></script>');
    writeFileSync(
      join(app, 'main.js'),
      `import { ${name} } from 'kaczmarz-gpu';
     ${name}(${A}, [6, 12], { backend: 'webgpu' }).then(({ status }) => { document.title = status; });`,
    );
    await build({ root: app, configFile: false, logLevel: 'error' });
    const scripts = readdirSync(join(app, 'dist/assets')).map((name) =>
      readFileSync(join(app, 'dist/assets', name)),
    );
    expect(scripts.join('')).not.toMatch(/node:|worker_threads|browser-external/);
    expect(scripts.join('')).not.toMatch(/sourceDistance|geotiff|h5wasm|projectBand/i);

    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const loaded = [];
    page.on('response', (response) => response.url().endsWith('.js') && loaded.push(response.body()));
    await page.goto(await serveFolder(join(app, 'dist')));
    await expect.poll(() => page.title(), { timeout: 60_000 }).toBe(status);
    const bytes = (await Promise.all(loaded)).reduce((sum, script) => sum + gzipSync(script).length, 0);
    console.log(`The page loads ${bytes} bytes, gzipped.`);
    expect(bytes).toBeGreaterThan(10_000);
    expect(bytes).toBeLessThan(most);
  },
);
