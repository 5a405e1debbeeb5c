// The options that change which problem is solved, once checked against the shape of A.

import type { Bounds } from '../../core/bounds.ts';
import { describe, InputError, OptionError } from '../../core/errors.ts';
import type { Shape } from '../../core/matrix.ts';
import { asVector } from '../../core/read-vector.ts';
import type { RealVector } from '../../core/types.ts';
import { expectList } from '../../core/vector.ts';
import type { RunOptions, TermOptions } from './options.ts';

export interface Terms {
  /** One for each column. Absent if all are 0. */
  readonly damping?: Float64Array;
  readonly weights?: Float64Array;
  /** Absent if no entry has a finite bound. */
  readonly bounds?: Bounds;
  /** Whether x is to be real although the system is complex. */
  readonly real: boolean;
}

const NON_NEGATIVE = {
  expected: 'a finite number, 0 or more',
  holds: (value: number) => value >= 0 && value < Infinity,
};
const ENTRY_RULES = {
  weights: NON_NEGATIVE,
  damping: NON_NEGATIVE,
  lower: { expected: 'a finite number or -Infinity', holds: (value: number) => value < Infinity },
  upper: { expected: 'a finite number or Infinity', holds: (value: number) => value > -Infinity },
};

function placeOf(name: string, value: number | RealVector, index: number): string {
  return typeof value === 'number' ? `'${name}'` : `${name}[${index}]`;
}

/** One number stands for all entries. */
function readEntries(name: keyof typeof ENTRY_RULES, value: number | RealVector, A: Shape): Float64Array {
  const length = name === 'weights' ? A.rows : A.cols;
  const list = typeof value === 'number' ? [value] : expectList(asVector(value, name), name);
  if (typeof value !== 'number' && list.length !== length)
    throw new InputError(
      `${name} has ${list.length} entries, but A is ${A.rows}×${A.cols} and needs ${length}.`,
    );
  const { expected, holds } = ENTRY_RULES[name];
  for (let i = 0; i < list.length; i++) {
    if (typeof list[i] !== 'number' || !holds(list[i]))
      throw new OptionError(
        `Option ${placeOf(name, value, i)} must be ${expected}, but is ${describe(list[i])}.`,
      );
  }
  return typeof value === 'number' ? new Float64Array(length).fill(value) : new Float64Array(list);
}

function readBounds({ lower = -Infinity, upper = Infinity }: TermOptions, A: Shape): Bounds | undefined {
  const bounds = { lower: readEntries('lower', lower, A), upper: readEntries('upper', upper, A) };
  const j = bounds.lower.findIndex((value, k) => value > bounds.upper[k]);
  if (j >= 0) {
    throw new OptionError(
      `Option ${placeOf('lower', lower, j)} is ${bounds.lower[j]}, above ${placeOf('upper', upper, j)}, which is ${bounds.upper[j]}.`,
    );
  }
  return bounds.lower.some(Number.isFinite) || bounds.upper.some(Number.isFinite) ? bounds : undefined;
}

export function readTerms(options: RunOptions, A: Shape): Terms {
  const { real = false, noiseLevel } = options;
  const dampings = options.damping === undefined ? undefined : readEntries('damping', options.damping, A);
  const damping = dampings?.some(Boolean) ? dampings : undefined;
  const weights = options.weights && readEntries('weights', options.weights, A);
  const bounds = (options.lower ?? options.upper) === undefined ? undefined : readBounds(options, A);
  const boundName = bounds && (bounds.lower.some(Number.isFinite) ? 'lower' : 'upper');
  if (boundName && A.parts === 2 && !real)
    throw new OptionError(`Option '${boundName}' needs a real x, but the system is complex. Set 'real' too.`);
  const rival = damping ? 'damping' : (boundName ?? (weights && 'weights'));
  if (noiseLevel && rival) {
    throw new OptionError(
      `Option 'noiseLevel' stops plain LSQR early, and cannot be combined with '${rival}'. To stop early with it, use 'maxPasses'.`,
    );
  }
  const barred = noiseLevel ? 'noiseLevel' : boundName;
  if (options.outliers && barred)
    throw new OptionError(`Option 'outliers' cannot be combined with '${barred}'.`);
  if (options.finish === 'none' && damping?.some((value) => value !== damping[0]))
    throw new OptionError("Option 'finish' is 'none', but 2SRK needs the same 'damping' for all columns.");
  return { damping, weights, bounds, real: real && A.parts === 2 };
}
