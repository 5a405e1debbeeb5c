// How each question about a table is settled: by a flag, by evidence, or by asking.
import type { Source } from '../source.ts';

/** Said by a clue where the evidence points both ways. */
export const ASK: unique symbol = Symbol('ask');

export interface Clue<Answer> {
  readonly holds: () => unknown;
  readonly says: Answer | typeof ASK;
  /**
   * For the user: what is in doubt, or what was assumed. An answer that skips something is reported where it does so.
   */
  readonly remark?: string;
}

export interface Question<Answer> {
  /** The user's own answer, and the flags that give one. */
  readonly given: Answer | undefined;
  readonly flags: string;
  readonly line?: number;
  /** From the strongest to the weakest. */
  readonly clues: readonly Clue<Answer>[];
  readonly otherwise: Answer;
}

export function decide<Answer>(
  source: Source,
  { given, flags, line, clues, otherwise }: Question<Answer>,
): Answer {
  if (given !== undefined) return given;
  const { says = otherwise, remark } = clues.find((clue) => clue.holds()) ?? {};
  // A full stop after a flag's own mark could pass for part of it.
  const advice = /[.,]$/.test(flags) ? flags : `${flags}.`;
  if (says === ASK) throw source.error(`${remark}. Pass ${advice}`, line);
  if (remark) source.note(`${remark}. To settle that, pass ${advice}`, line);
  return says;
}
