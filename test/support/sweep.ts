import { test } from 'vitest';

/** `npm test` runs a sample of each big sweep, and `npm run test:sweeps` the whole. */
export const IS_LONG = process.env.KACZMARZ_SWEEP === 'whole';
export const sampleOf = (count) => (IS_LONG ? count : Math.ceil(count / 10));
/** A sample has only every `step`th of these cases. */
export const someOf = (cases, step = 2) => cases.filter((_, i) => IS_LONG || i % step === 0);
/** A test that is left out of the sample. */
export const longTest = IS_LONG ? test : () => {};
