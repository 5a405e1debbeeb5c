#!/usr/bin/env node
import '../node.ts';
import { Command, CommanderError } from 'commander';
import { version } from '../../package.json';
import { KaczmarzError } from '../core/errors.ts';
import { FormatError } from '../io/source.ts';
import { analyzeCommand } from './analyze.ts';
import { batchCommand } from './batch.ts';
import { benchCommand } from './bench.ts';
import { compareCommand } from './compare.ts';
import { devicesCommand } from './devices.ts';
import { fileError } from './files.ts';
import { examples, withFlags } from './flags.ts';
import { mergeCommand } from './merge.ts';
import { pageCommand } from './page.ts';
import { paperCommand } from './paper/command.ts';
import { scanCommand } from './scan/command.ts';
import { solveCommand } from './solve/command.ts';
import { BAD_INPUT, note } from './terminal.ts';
import { trialsCommand } from './trials/command.ts';

// The files are still to be written. A reader such as `head` that closes its pipe early is no fault.
process.stderr.on('error', () => {});
process.stdout.on('error', () => {});
process.stdout.once('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  note(`error: ${fileError('write', 'to standard output', error).message}`);
  process.on('exit', () => {
    process.exitCode = BAD_INPUT;
  });
});

let running: Command | undefined;
const program = new Command('kaczmarz')
  .description('Solve tall linear systems with the two-subspace randomized Kaczmarz method.')
  .version(version)
  .addHelpText(
    'after',
    examples('solve A.mtx b.mtx --out x.csv', 'trials --problem uniform --method 2srk,rk', 'solve --help'),
  )
  .hook('preAction', (_, command) => {
    running = command;
  })
  .exitOverride();
for (const command of [
  solveCommand,
  scanCommand,
  batchCommand,
  trialsCommand,
  analyzeCommand,
  mergeCommand,
  paperCommand,
  devicesCommand,
  benchCommand,
  compareCommand,
  pageCommand,
])
  program.addCommand(command.exitOverride());

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : BAD_INPUT;
  } else if (error instanceof KaczmarzError) {
    note(`error: ${error instanceof FormatError ? error.message : withFlags(error.message, running)}`);
    process.exitCode = BAD_INPUT;
  } else {
    throw error;
  }
}
