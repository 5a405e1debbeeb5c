import type { Rule } from '../../trials.ts';
import type { Equations } from '../equations.ts';

/** One trial at one step, as a rule sees it. */
export interface Turn {
  readonly equations: Equations;
  readonly rule: Rule;
  readonly step: number;
  readonly x: Float64Array;
  /** Its first entry is the rule's to keep. It starts as 0. */
  readonly memory: Float64Array;
  readonly isSparse: boolean;
  /** Projects x onto some rows at once, or takes `share` of that step. */
  project(rows: readonly number[], share?: number): void;
}

export type ApplyRule = (drawn: readonly number[], turn: Turn) => void;

/** The index of the greatest value; of several, the first. */
export function greatest(values: readonly number[]): number {
  return values.indexOf(Math.max(...values));
}

/** The squared length of the step onto two rows. */
export function pairGain({ equations, x }: Turn, r: number, s: number): number {
  const { gains } = equations.pairStep(r, s, x);
  return gains[0] + gains[1];
}
