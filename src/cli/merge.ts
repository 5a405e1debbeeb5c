import { Command } from 'commander';
import { counted } from '../core/errors.ts';
import { mergeShards } from '../io/results/shards.ts';
import { loadFile } from './files.ts';
import { examples } from './flags.ts';
import { note } from './terminal.ts';
import { addOutputFlags, checkTrialOutputs, type OutputFlags, reportTrials } from './trials/output.ts';

export const mergeCommand: Command = addOutputFlags(new Command('merge'))
  .description('join the shards of a study into the result of a single run')
  .argument('<shards...>', 'the .json files that trials --shard saved')
  .addHelpText('after', examples('merge shard-*.json --out study.json --plot study.svg'))
  .action(async (paths: string[], flags: OutputFlags) => {
    const files = [];
    for (const path of paths) files.push(await loadFile(path));
    const results = mergeShards(files, note);
    await checkTrialOutputs(flags, results, paths);
    await reportTrials(`merged from ${counted(paths.length, 'file')}`, results, results, flags);
  });
