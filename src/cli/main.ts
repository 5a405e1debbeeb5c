#!/usr/bin/env node
import '../node.ts';
import { Command, CommanderError } from 'commander';
import { version } from '../../package.json';
import { KaczmarzError } from '../core/errors.ts';
import { benchCommand } from './bench.ts';
import { devicesCommand } from './devices.ts';
import { paperCommand } from './paper/command.ts';
import { note } from './terminal.ts';

const USAGE_ERROR = 2;

const program = new Command('kaczmarz')
  .description('Solve tall linear systems with the two-subspace randomized Kaczmarz method.')
  .version(version)
  .exitOverride();
for (const command of [paperCommand, devicesCommand, benchCommand])
  program.addCommand(command.exitOverride());

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : USAGE_ERROR;
  } else if (error instanceof KaczmarzError) {
    note(`error: ${error.message}`);
    process.exitCode = USAGE_ERROR;
  } else {
    throw error;
  }
}
