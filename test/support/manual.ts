import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT, run } from './process.ts';

export function codeBlocks(page, language) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  return [...text.matchAll(new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 'gs'))].map(([, code]) => code);
}

/** Runs a page's JavaScript where `kaczmarz-gpu` resolves. A comment `// → text` is what its line must print. */
export async function runScripts(page, cwd) {
  const scripts = codeBlocks(page, 'js');
  expect(scripts.length).toBeGreaterThan(0);
  for (const script of scripts) {
    const { code, stdout, stderr } = await run(process.execPath, ['--input-type=module', '-e', script], {
      cwd,
    });
    expect(code, stderr).toBe(0);
    for (const [, printed] of script.matchAll(/\/\/ → (.*)/g)) expect(stdout).toContain(printed);
  }
}

/** Runs the README's `npx kaczmarz` lines, but for the one that serves the page until it is stopped. */
export async function runCommands(cwd, command) {
  writeFileSync(join(cwd, 'A.mtx'), '%%MatrixMarket matrix array real general\n3 2\n1\n3\n5\n2\n4\n7\n');
  writeFileSync(join(cwd, 'b.mtx'), '%%MatrixMarket matrix array real general\n3 1\n5\n11\n19\n');
  const lines = codeBlocks('README.md', 'sh')
    .join('')
    .split('\n')
    .filter((line) => /^npx kaczmarz (?!page)/.test(line));
  expect(lines.length).toBeGreaterThan(2);
  for (const line of lines) {
    const args = line
      .replace(/\s*#.*/, '')
      .split(' ')
      .slice(2);
    const { code, stderr } = await run(command[0], [...command.slice(1), ...args], { cwd });
    expect(code, `${line}\n${stderr}`).toBe(0);
  }
}
