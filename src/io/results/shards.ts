// Saved trial results, and the joining of shards.
import { describe } from '../../core/errors.ts';
import type { ResultVector } from '../../core/types.ts';
import { concatenated, isComplex } from '../../core/vector.ts';
import type { TrialResult } from '../../index.ts';
import { stepsToTolerance } from '../../trials/arrivals.ts';
import { summarize } from '../../trials/statistics.ts';
import { FormatError, type NamedBytes, Source } from '../source.ts';
import { parseJson } from './stamp.ts';
import { nameOf, type Place, studiesIn } from './sweep.ts';

export interface Shard {
  /** From 1. */
  readonly index: number;
  readonly count: number;
}

export interface SavedTrials extends TrialResult, Omit<Place, 'method'> {
  /** What the steps and records of all trials took, without start-up. Results of earlier releases lack it. */
  milliseconds?: number;
  /** Of A, b, x0 and the solution. */
  fingerprint: string;
  /** Those of the whole study that a result depends on. */
  options: { trials: number; firstTrial: number; tolerance?: number } & Record<string, unknown>;
  shard?: Shard;
}

const CUT_OFF = 'its run was cut off before the end. Run this shard again.';

interface Part {
  readonly source: Source;
  readonly saved: SavedTrials;
}

/** A shard's own `trials` and `firstTrial`. */
export function shardRange(
  study: { trials: number; firstTrial: number },
  { index, count }: Shard,
): { trials: number; firstTrial: number } {
  const [start, end] = [index - 1, index].map((i) => Math.floor((study.trials * i) / count));
  return { trials: end - start, firstTrial: study.firstTrial + start };
}

function readParts({ name, bytes }: NamedBytes): Part[] {
  const source = new Source(name);
  const values = [parseJson(source, bytes)].flat();
  const parts = (values.length > 0 ? values : [{}]).map((value) => readPart(source, Object(value)));
  const { sweep } = parts[0].saved;
  if (sweep && parts.length < studiesIn(sweep)) throw source.error(CUT_OFF);
  return parts;
}

function readPart(source: Source, saved: SavedTrials & { kind: string; formatVersion: number }): Part {
  const { options, shard = { index: 1, count: 1 }, steps, trials } = saved;
  const isWhole = [
    saved.formatVersion,
    trials,
    options?.trials,
    options?.firstTrial,
    shard?.index,
    shard?.count,
  ].every(Number.isInteger);
  if (
    saved.kind !== 'trials' ||
    !isWhole ||
    !saved.backend ||
    !Array.isArray(steps) ||
    !Array.isArray(saved.quantiles) ||
    (saved.sweep && !(saved.sweep.values && Array.isArray(saved.sweep.methods)))
  ) {
    throw source.error('it is not a result that "kaczmarz trials --out" saved.');
  }
  if (saved.status !== 'complete') throw source.error(CUT_OFF);
  const range = shardRange(options, shard);
  if (
    range.trials !== trials ||
    range.firstTrial !== saved.firstTrial ||
    shard.index < 1 ||
    shard.index > shard.count
  ) {
    throw source.error(`its trials are not those of shard ${shard.index}/${shard.count}.`);
  }
  const numbers = (
    list: unknown,
    field: string,
    isRightLength: (length: number) => boolean,
  ): Float64Array => {
    if (Array.isArray(list) && isRightLength(list.length) && list.every(Number.isFinite))
      return Float64Array.from(list);
    throw source.error(`its ${field} are damaged or cut off.`);
  };
  const iterates = (list: unknown): Float64Array =>
    numbers(list, 'iterates', (length) => length === trials * Number(options.cols));
  const errors = numbers(saved.errors, 'histories', (length) => length === trials * steps.length);
  const x = isComplex(saved.x) ? { re: iterates(saved.x.re), im: iterates(saved.x.im) } : iterates(saved.x);
  return { source, saved: { ...saved, shard, errors, x } };
}

/** What all shards of one study have in common. */
function identity({
  fingerprint,
  seed,
  options,
  backend,
  shard,
  steps,
}: SavedTrials): Record<string, unknown> {
  return {
    'system (A, b, x0 or solution, or a flag of the problem)': fingerprint,
    seed,
    ...Object.fromEntries(Object.entries(options).map(([name, value]) => [`option ${name}`, `${value}`])),
    'back end': `${backend.name} ${backend.kernel}`,
    'number of shards': shard?.count,
    'recorded steps': `${steps}`,
  };
}

function checkTogether(parts: Part[]): void {
  const [first] = parts;
  const expected = identity(first.saved);
  const seen = new Map<number, Part>();
  for (const part of parts) {
    const found = identity(part.saved);
    for (const what of Object.keys({ ...expected, ...found })) {
      if (found[what] === expected[what]) continue;
      throw part.source.error(
        `its ${what} is ${describe(found[what])}, but ${first.source.name} has ${describe(expected[what])}.`,
      );
    }
    const { index } = part.saved.shard as Shard;
    const twin = seen.get(index);
    if (twin) throw part.source.error(`it overlaps ${twin.source.name}: both are shard ${index}.`);
    seen.set(index, part);
  }
  const { count } = first.saved.shard as Shard;
  const missing: string[] = [];
  for (let index = 1; index <= count && missing.length < 100; index++)
    if (!seen.has(index)) missing.push(`${index}/${count}`);
  const more = count - seen.size > missing.length ? ' and more' : '';
  if (missing.length > 0)
    throw new FormatError(
      `Missing shards of ${first.saved.sweep ? 'the sweep' : first.saved.method}: ${missing.join(', ')}${more}.`,
    );
}

function mergeStudy(parts: Part[], onNote?: (note: string) => void): SavedTrials {
  checkTogether(parts);
  const results = parts.map(({ saved }) => saved).sort((a, b) => a.firstTrial - b.firstTrial);
  const [first] = results;
  const errors = concatenated<Float64Array>(
    Float64Array,
    results.map((result) => result.errors),
  );
  const part = (name: 're' | 'im'): Float64Array =>
    concatenated<Float64Array>(
      Float64Array,
      results.map(({ x }) => ('re' in x ? x[name] : x)),
    );
  const x: ResultVector = 're' in first.x ? { re: part('re'), im: part('im') } : part('re');
  const names = [...new Set(results.map(({ backend }) => backend.adapter))];
  // Early releases left the device out of an adapter's name.
  const adapters = names.filter((name) => !names.some((other) => other.endsWith(`, ${name}`)));
  const adapter = adapters.join(' and ');
  if (first.backend.name === 'webgpu' && adapters.length > 1)
    onNote?.(
      `The shards of ${nameOf(first)} ran on different GPUs, so their last bits may differ from a single run's: ${adapter}.`,
    );
  const { tolerance, averageFrom } = first.options;
  // The first release saved no parameters.
  if (averageFrom !== undefined && new Set(results.map(({ parameters }) => !parameters)).size > 1)
    onNote?.(
      `Some shards of ${nameOf(first)} are from the first release, whose float32 averages drift. Run those again.`,
    );
  const statistics = summarize(
    errors,
    first.steps,
    first.quantiles.map(({ probability }) => probability),
  );
  return {
    ...first,
    trials: first.options.trials,
    ...statistics,
    milliseconds: results.reduce((sum, { milliseconds }) => sum + Number(milliseconds), 0) || undefined,
    errors,
    ...(tolerance && { stepsToTolerance: stepsToTolerance(errors, first.steps, tolerance) }),
    x,
    backend: { ...first.backend, adapter },
    shard: undefined,
  };
}

/** The results that single runs would have given, one for each method and combination among the files. */
export function mergeShards(files: NamedBytes[], onNote?: (note: string) => void): SavedTrials[] {
  const parts = files.flatMap(readParts);
  const [{ source, saved: first }] = parts;
  const ofOtherSweep = parts.find(({ saved }) => JSON.stringify(saved.sweep) !== JSON.stringify(first.sweep));
  if (ofOtherSweep)
    throw ofOtherSweep.source.error(`it does not sweep the same values and methods as ${source.name}.`);
  const studies = new Map<string, Part[]>();
  for (const part of parts)
    studies.set(nameOf(part.saved), [...(studies.get(nameOf(part.saved)) ?? []), part]);
  const merged = Array.from(studies.values(), (shards) => mergeStudy(shards, onNote));
  const stranger = parts.find(({ saved }) => !first.sweep && saved.fingerprint !== first.fingerprint);
  if (stranger) throw stranger.source.error(`it is for another system than ${source.name}.`);
  return merged;
}
