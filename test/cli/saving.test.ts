import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, writeFiles } from '../support/process.ts';

test.each([
  ['SIGHUP', '', [null, 'SIGHUP']],
  ['SIGTERM', '', [null, 'SIGTERM']],
  ['SIGINT', "process.on('SIGINT', () => process.exit(130));", [130, null]],
])('%s in the middle of a save leaves the old file, and no other', async (signal, listener, ending) => {
  const folder = writeFiles({ 'x.csv': 'old' });
  const script = `${listener}
    const { saveFile } = await import('./src/cli/files.ts');
    await saveFile(process.argv[1], (async function* () {
      yield Buffer.from('new');
      console.log('writing');
      await new Promise((resolve) => setTimeout(resolve, 60000));
    })());`;
  const words = ['--import', 'tsx', '--input-type=module', '-e', script, join(folder, 'x.csv')];
  const child = spawn(process.execPath, words, { cwd: ROOT });
  await once(child.stdout, 'readable');
  expect(readdirSync(folder)).toHaveLength(2);
  child.kill(signal);
  expect(await once(child, 'exit')).toEqual(ending);
  expect([readdirSync(folder), readFileSync(join(folder, 'x.csv'), 'utf8')]).toEqual([['x.csv'], 'old']);
});
