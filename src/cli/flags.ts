import { type Command, InvalidArgumentError, Option } from 'commander';
import { BACKENDS } from '../backends/choose.ts';
import { KERNELS } from '../backends/engine.ts';
import type { Shard } from '../io/results/shards.ts';
import { spelled } from '../io/results/sweep.ts';

/** Ranges are the library's to check. */
function parseNumber(text: string): number {
  const value = text.trim() === '' ? Number.NaN : Number(text);
  if (Number.isNaN(value)) throw new InvalidArgumentError('Expected a number.');
  return value;
}

export function numberFlag(flags: string, description: string, fallback?: number): Option {
  return new Option(flags, description).argParser(parseNumber).default(fallback);
}

/** For an option that takes one number for all entries, or a file with one for each. */
export function numberOrFileFlag(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text) => {
    const value = Number(text.replace(/^([-+]?)inf(?:inity)?$/i, '$1Infinity'));
    return Number.isNaN(value) || text.trim() === '' ? text : value;
  });
}

export function kebabCase(name: string): string {
  return spelled(name, '-');
}

export function choiceFlag(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices);
}

export function listFlag(flags: string, description: string, fallback?: number[]): Option {
  return new Option(flags, description)
    .argParser((text) => text.split(',').map(parseNumber))
    .default(fallback);
}

export function backendFlag(fallback: string): Option {
  return choiceFlag('--backend <name>', `where to run (default: ${fallback})`, BACKENDS);
}

export function kernelFlag(): Option {
  return choiceFlag(
    '--kernel <name>',
    'for the webgpu back end (default: the best for the adapter)',
    KERNELS,
  );
}

export function threadsFlag(): Option {
  return numberFlag(
    '--threads <count>',
    'the most CPU threads to use (default: one for each core; in a solve, up to 16)',
  );
}

export function jsonFlag(): Option {
  return new Option('--json', 'print the result as JSON, alone on stdout');
}

/** Those of `names` that have a value. */
export function given<Flags extends object, Name extends keyof Flags>(
  flags: Flags,
  names: readonly Name[],
): Pick<Flags, Name> {
  return Object.fromEntries(
    names.filter((name) => flags[name] !== undefined).map((name) => [name, flags[name]]),
  ) as Pick<Flags, Name>;
}

export function examples(...commands: string[]): string {
  return `\nExamples:\n${commands.map((command) => `  kaczmarz ${command}`).join('\n')}`;
}

/**
 * The library speaks of an option as 'maxPasses', and of its entries as lower[0]. A user of a command knows its flags.
 */
export function withFlags(message: string, command?: Command): string {
  const flags = new Map(
    command?.options.filter(({ negate }) => !negate).map((flag) => [flag.attributeName(), flag.long]),
  );
  return message.replace(/(?:\b[Oo]ption )?(?:'(\w+)'|\b(\w+)\[(\d+)\])/g, (whole, name, vector, index) => {
    const flag = flags.get(name ?? vector);
    if (!flag) return whole;
    return vector ? `entry ${Number(index) + 1} of ${flag}` : flag;
  });
}

export function parseShard(text: string): Shard {
  const [, index, count] = (/^(\d+)\/(\d+)$/.exec(text) ?? []).map(Number);
  if (!(index >= 1 && index <= count)) throw new InvalidArgumentError('Expected i/n, with i from 1 to n.');
  return { index, count };
}

export function parseNames<Name extends string>(text: string, choices: readonly Name[]): Name[] {
  const names = text.split(',').map((name) => name.trim().toLowerCase() as Name);
  if (names.every((name) => choices.includes(name))) return names;
  throw new InvalidArgumentError(`Expected some of ${choices.join(', ')}.`);
}
