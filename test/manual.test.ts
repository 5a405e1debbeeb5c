// The other pages run against the packed package, in test/package.
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { npyHeader } from '../src/io/formats/npy.ts';
import { PAGES, runExamples } from './support/manual.ts';
import { CLI, kaczmarz, ROOT, run, scratchFolder } from './support/process.ts';

test("the README's examples run", async () => {
  const folder = scratchFolder();
  const bin = join(folder, 'node_modules/.bin');
  mkdirSync(bin, { recursive: true });
  symlinkSync(ROOT, join(folder, 'node_modules/kaczmarz-gpu'));
  symlinkSync(CLI, join(bin, 'kaczmarz'));
  await runExamples('README.md', folder, bin);
  // The table's commands run on small stand-ins for its files. The benchmark and GPUBuffers have tests of their own.
  const npy = (shape, length) =>
    Buffer.concat([
      npyHeader('f8', shape),
      Buffer.from(Float64Array.from({ length }, (_, k) => 1 + Math.sin(k * k)).buffer),
    ]);
  const files = { 'A.npy': npy([2, 5, 2], 20), 'b.npy': npy([2, 5], 10), 'tooth.npy': npy([12, 8], 96) };
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, name), bytes);
  for (const [, line] of readFileSync(join(ROOT, 'README.md'), 'utf8').matchAll(
    /\| `kaczmarz ((?!bench).*)`/g,
  ))
    expect(
      await kaczmarz(line.replace('tooth.h5', 'tooth.npy').split(' '), { cwd: folder }),
      line,
    ).toMatchObject({ code: 0 });
  expect(readdirSync(folder)).toEqual(
    expect.arrayContaining(['x.csv', 'head.png', 'race.svg', 'tooth.png', 'x.npy']),
  );
});

test('each link within the manual leads to a file, and to a heading in it', () => {
  const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');
  const anchorsOf = (page) =>
    [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = PAGES.flatMap((page) =>
    [...textOf(page).matchAll(/(?:\]\(|img src=")(?!https:)([^#)"]*)#?([^)"]*)/g)].map(
      ([, path, anchor]) => ({
        page,
        target: path ? join(dirname(page), path) : page,
        anchor,
      }),
    ),
  );
  expect(links.length).toBeGreaterThan(30);
  expect(
    links.filter(
      ({ target, anchor }) =>
        !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor)),
    ),
  ).toEqual([]);
});

test.each([
  ['signal', /relative error 0\.056/, ['signal.svg']],
  ['tomography', /with noiseLevel: error 0\.16/, ['semi-convergence.svg', 'tomography.svg']],
])('the %s example gives the figures in the manual', async (name, figure, pictures) => {
  const folder = scratchFolder();
  const { stdout } = await run(process.execPath, ['--import', 'tsx', `examples/${name}.ts`, folder]);
  expect(stdout).toMatch(figure);
  expect(readdirSync(folder)).toEqual(pictures);
});
