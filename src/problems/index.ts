import { bandlimited } from './bandlimited.ts';
import { gaussian, mixed, uniform } from './random-matrices.ts';
import { tomography } from './tomography.ts';

export type { Problem, ProblemOptions } from './problem.ts';

/** Seeded test systems, each with its true solution. */
export const problems = { uniform, gaussian, mixed, bandlimited, tomography } as const;
