// A sweep runs every method at every combination of some parameters. These are the parts of it that results carry.
import type { Sampling } from '../../core/sampling.ts';
import type { Method } from '../../trials/methods.ts';

/** The parameters that can be swept, in the order of a summary's columns. */
export const PARAMETERS = [
  'c',
  'rows',
  'cols',
  'problemSeed',
  'blockSize',
  'relaxation',
  'trialNoise',
  'noise',
  'corrupt',
  'sampleSize',
  'outliers',
  'sampling',
] as const;
export type Parameter = (typeof PARAMETERS)[number];

/** One value for each parameter that was given. */
export type Point = { [Name in Parameter]?: Name extends 'sampling' ? Sampling : number };

export type Lists = { [Name in Parameter]?: Required<Point>[Name][] };

export interface Sweep {
  /** Of the parameters that have more than one. */
  readonly values: Lists;
  readonly methods: readonly Method[];
}

/** Names one study among those of a command. */
export interface Place {
  readonly method: Method;
  readonly parameters?: Point;
  readonly sweep?: Sweep;
}

export function sweptIn({ sweep }: Place): Parameter[] {
  return PARAMETERS.filter((name) => sweep?.values[name]);
}

export function studiesIn({ values, methods }: Sweep): number {
  return Object.values(values).reduce((count, { length }) => count * length, methods.length);
}

/** "problemSeed" with a space is "problem seed". */
export function spelled(name: string, separator: string): string {
  return name.replace(/[A-Z]/g, (letter) => `${separator}${letter.toLowerCase()}`);
}

/** As in "rk, c = 0.9". */
export function nameOf(place: Place, shown: readonly Parameter[] = sweptIn(place)): string {
  return [place.method, ...shown.map((name) => `${spelled(name, ' ')} = ${place.parameters?.[name]}`)].join(
    ', ',
  );
}
