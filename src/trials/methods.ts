// What each method draws in a step, and what it does with those rows.

import type { Rule } from '../backends/trials.ts';

export const METHODS = [
  '2srk',
  'rk',
  'cyclic',
  'hybrid',
  'block',
  'greedy-2srk',
  'skm',
  'quantile-2srk',
  'quantile-rk',
] as const;
export type Method = (typeof METHODS)[number];

export interface MethodOptions {
  /**
   * `'rk'` (randomized Kaczmarz) projects onto one random row a step, `'2srk'` onto two at once, and `'block'` onto
   * `blockSize` at once. `'cyclic'` takes single rows in order. `'hybrid'` starts as 2SRK and turns to RK.
   * `'greedy-2srk'` and `'skm'` take the best pair or row of a sample. `'quantile-2srk'` and `'quantile-rk'` pass over
   * steps that look corrupt. Default `'2srk'`.
   */
  method?: Method;
  /** Rows in a step of `'block'`, from 2 to 8. Default 4. */
  blockSize?: number;
  /** The 2SRK steps that `'hybrid'` takes before it turns to RK. Default: until a pilot trial stalls. */
  switchAt?: number;
  /**
   * The rows that a greedy method chooses among (default 8), or that `'quantile-rk'` compares with (32). From 2 to 64.
   */
  sampleSize?: number;
  /** For a quantile method, the largest share of corrupt rows that you expect. Default 0.25. */
  outliers?: number;
}

/** The options that only some methods read. */
export const METHOD_OPTIONS: Record<Exclude<keyof MethodOptions, 'method'>, readonly Method[]> = {
  blockSize: ['block'],
  switchAt: ['hybrid'],
  sampleSize: ['greedy-2srk', 'skm', 'quantile-rk'],
  outliers: ['quantile-2srk', 'quantile-rk'],
};

export function reads(method: Method, option: string): boolean {
  return METHOD_OPTIONS[option as keyof typeof METHOD_OPTIONS]?.includes(method) ?? true;
}

type DrawnRule = Rule & { readonly drawn: number };

/** A default sample is cut to the `rows` that A has. */
export function ruleOf(options: MethodOptions, isSparse: boolean, rows = Infinity): DrawnRule {
  const { method = '2srk', blockSize = 4, sampleSize, outliers = 0.25 } = options;
  const all = (drawn: number): DrawnRule => ({ name: 'all', drawn, chosen: drawn, quantile: 0 });
  const greedy = (chosen: number): DrawnRule => ({
    name: 'greedy',
    drawn: sampleSize ?? Math.max(2, Math.min(8, rows)),
    chosen,
    quantile: 0,
  });
  // (1 − outliers)² of all pairs are clean. A long step on sparse rows is still taken in part, so fewer may count as
  // short.
  const ofPairs = (isSparse ? 0.5 : 0.8) * (1 - outliers) ** 2;
  const rules = {
    rk: all(1),
    cyclic: all(1),
    '2srk': all(2),
    hybrid: all(2),
    block: all(blockSize),
    skm: greedy(1),
    'greedy-2srk': greedy(2),
    'quantile-rk': {
      name: 'quantile-row',
      drawn: 1 + (sampleSize ?? Math.max(2, Math.min(32, rows - 1))),
      chosen: 1,
      quantile: 0.9 - outliers,
    },
    'quantile-2srk': { name: 'quantile-pair', drawn: 2, chosen: 2, quantile: ofPairs },
  } as const;
  return rules[method];
}

export function rowsPerStep(options: MethodOptions): number {
  return ruleOf(options, false).drawn;
}
