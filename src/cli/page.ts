import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { Command } from 'commander';
import { KaczmarzError, messageOf } from '../core/errors.ts';
import { saveFile } from './files.ts';
import { examples, numberFlag } from './flags.ts';
import { note, print } from './terminal.ts';

const TYPES = new Map([
  ['index.html', 'text/html'],
  ['page.css', 'text/css'],
  ['page.js', 'text/javascript'],
]);

async function serve(files: Map<string, Uint8Array>, port: number): Promise<void> {
  const server = createServer(({ url = '' }, response) => {
    const name = url.split('?')[0].slice(1) || 'index.html';
    const content = files.get(name);
    response.writeHead(content ? 200 : 404, {
      'content-type': `${TYPES.get(name) ?? 'text/plain'}; charset=utf-8`,
      // A browser lets threads share memory only in a page that is isolated from other sites.
      'cross-origin-opener-policy': 'same-origin',
      'cross-origin-embedder-policy': 'require-corp',
    });
    response.end(content ?? 'Not found');
  });
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    throw new KaczmarzError(`Cannot serve on port ${port}: ${messageOf(error)}. Choose another with --port.`);
  }
  print(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
  note('Open it in Chrome. Ctrl-C stops the server.');
}

export const pageCommand: Command = new Command('page')
  .description('serve the browser page on 127.0.0.1')
  .addOption(numberFlag('--port <number>', 'the port (default: any free one)'))
  .option('--out <folder>', 'write it as static files instead')
  .addHelpText('after', examples('page --port 8080', 'page --out site'))
  .action(async ({ port = 0, out }: { port?: number; out?: string }) => {
    const files = new Map<string, Uint8Array>();
    for (const name of TYPES.keys())
      files.set(name, await readFile(new URL(`page/${name}`, import.meta.url)));
    if (out === undefined) return serve(files, port);
    for (const [name, content] of files) await saveFile(join(out, name), [content]);
    note(`Wrote ${join(out, 'index.html')}`);
  });
