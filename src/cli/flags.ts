import { InvalidArgumentError, Option } from 'commander';
import { BACKENDS } from '../backends/select.ts';

/** Ranges are the library's to check. */
export function parseNumber(text: string): number {
  const value = text.trim() === '' ? Number.NaN : Number(text);
  if (Number.isNaN(value)) throw new InvalidArgumentError('Expected a number.');
  return value;
}

export function numberFlag(flags: string, description: string, fallback?: number): Option {
  return new Option(flags, description).argParser(parseNumber).default(fallback);
}

export function listFlag(flags: string, description: string, fallback?: number[]): Option {
  return new Option(flags, description)
    .argParser((text) => text.split(',').map(parseNumber))
    .default(fallback);
}

export function backendFlag(fallback: string): Option {
  return new Option('--backend <name>', `where to run (default: ${fallback})`).choices(BACKENDS);
}

export function jsonFlag(): Option {
  return new Option('--json', 'print the result as JSON, alone on stdout');
}
