import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { launchBrowser, serveFolder } from './browser.ts';
import { PYTHON, ROOT, run } from './process.ts';

export const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/** The code blocks of a page. One that follows "Save this as `name`:" has that name. */
export function examplesIn(page) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  return [...text.matchAll(/(?:ave this as `(\S+)`:\s+)?^```(\w*)\n(.*?)^```/gms)].map(
    ([, name, language, code]) => ({ name, language, code }),
  );
}

export const codeBlocks = (page, language) =>
  examplesIn(page)
    .filter((each) => each.language === language)
    .map(({ code }) => code);

const PROGRAMS = {
  js: ['mjs', process.execPath],
  cjs: ['cjs', process.execPath],
  ts: ['mts', join(ROOT, 'node_modules/.bin/tsx')],
  sh: ['sh', 'bash', '-e'],
  python: ['py', PYTHON],
};
/** `bash` blocks set up a clone or need a cluster: CI and the Slurm test run those. The others are no programs. */
const NOT_RUN_HERE = ['bash', 'http', 'text'];

/** What a comment `→ text` says that its line prints. */
const promisedIn = (code) => [...code.matchAll(/(?:\/\/|#) → (.*)/g)].map(([, printed]) => printed);

async function openPage(page, folder, promised) {
  const headers = Object.fromEntries(
    codeBlocks(page, 'http')
      .join('')
      .trim()
      .split('\n')
      .map((line) => line.split(/: (.*)/)),
  );
  const browser = await launchBrowser({ webgpu: false });
  onTestFinished(() => browser.close());
  const tab = await browser.newPage();
  await tab.goto(await serveFolder(folder, headers));
  await expect.poll(() => tab.textContent('output'), { timeout: 60_000 }).toBe(promised.join(''));
}

/** Runs a page's examples in order, in a folder from which `kaczmarz-gpu` resolves. `bin` holds the command. */
export async function runExamples(page, cwd, bin) {
  writeFileSync(join(cwd, 'A.mtx'), '%%MatrixMarket matrix array real general\n3 2\n1\n3\n5\n2\n4\n7\n');
  writeFileSync(join(cwd, 'b.mtx'), '%%MatrixMarket matrix array real general\n3 1\n5\n11\n19\n');
  // npx must find the command here, and never fetch one of that name.
  const env = { PATH: `${bin}${delimiter}${process.env.PATH}`, npm_config_yes: 'false' };
  const examples = examplesIn(page).filter(({ language }) => !NOT_RUN_HERE.includes(language));
  for (const [i, { name, language, code }] of examples.entries()) {
    expect(name ?? PROGRAMS[language], `${page} has a block of "${language}"`).toBeDefined();
    const [extension, program, ...flags] = PROGRAMS[language] ?? [];
    const path = join(cwd, name ?? `example-${i}.${extension}`);
    writeFileSync(path, code);
    if (name) continue;
    const { code: exitCode, stdout, stderr } = await run(program, [...flags, path], { cwd, env });
    expect(exitCode, `${code}\n${stderr}`).toBe(0);
    for (const printed of promisedIn(code)) expect(stdout).toContain(printed);
  }
  const saved = examples.filter(({ name }) => name);
  if (saved.some(({ language }) => language === 'html'))
    await openPage(
      page,
      cwd,
      saved.flatMap(({ code }) => promisedIn(code)),
    );
}
