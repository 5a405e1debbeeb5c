import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runCommands, runScripts } from './support/manual.ts';
import { CLI, ROOT, run, scratchFolder } from './support/process.ts';

test.each(['README.md', 'docs/api.md', 'docs/files.md', 'docs/methods.md'])('the scripts in %s run', (page) =>
  runScripts(page, ROOT),
);

test("the README's commands run", () => runCommands(scratchFolder(), [process.execPath, CLI]));

test.each([
  ['signal', /relative error 0\.056/, ['signal.svg']],
  ['tomography', /with noiseLevel: error 0\.16/, ['semi-convergence.svg', 'tomography.svg']],
])('the %s example gives the figures in the manual', async (name, figure, pictures) => {
  const folder = scratchFolder();
  const { stdout } = await run(process.execPath, ['--import', 'tsx', `examples/${name}.ts`, folder]);
  expect(stdout).toMatch(figure);
  expect(readdirSync(folder)).toEqual(pictures);
});
