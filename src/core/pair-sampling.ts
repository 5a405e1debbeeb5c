// Samplers for one long run of pairs, where no step need be drawn by itself.

import { shuffle, stepState } from './random.ts';
import type { Sampler } from './sampling.ts';

/**
 * Pairs without replacement for one long run. It shuffles each pass whole, which is several times cheaper than to
 * draw any step by itself.
 */
export function shuffledPasses(seed: number, rows: number): Sampler {
  // A single row is paired with itself.
  const [order, stepsPerPass] = [new Uint32Array(Math.max(rows, 2)), Math.max(1, Math.floor(rows / 2))];
  let shuffled = -1;
  const draw: Sampler['draw'] = (key, from, to, out) => {
    for (let step = from, end = from; step < to; step = end) {
      const pass = Math.floor(step / stepsPerPass);
      if (pass !== shuffled && rows > 1) shuffle(order, key, stepState(key, pass));
      shuffled = pass;
      end = Math.min(to, (pass + 1) * stepsPerPass);
      const first = 2 * (step % stepsPerPass);
      out.set(order.subarray(first, first + 2 * (end - step)), 2 * (step - from));
    }
  };
  return { order: 'without-replacement', seed, rowsPerStep: 2, draw };
}

/**
 * A row that the step has drawn already gives way to the next that it has not. `isTaken` is all zeros between calls.
 */
function makeDistinct(step: Uint32Array, isTaken: Uint8Array): void {
  for (let k = 0; k < step.length; k++) {
    while (isTaken[step[k]]) step[k] = (step[k] + 1) % isTaken.length;
    isTaken[step[k]] = 1;
  }
  for (let k = 0; k < step.length; k++) isTaken[step[k]] = 0;
}

/** Keeps any row from coming twice in a block-parallel step of `pairs` pairs. Draw whole such steps only. */
export function distinctInSteps(sampler: Sampler, rows: number, pairs: number): Sampler {
  const isTaken = new Uint8Array(rows);
  // The pairs from the start of a pass that are sure to differ.
  const distinctPairs = sampler.order === 'without-replacement' ? Math.max(1, Math.floor(rows / 2)) : 1;
  const draw: Sampler['draw'] = (key, from, to, out) => {
    sampler.draw(key, from, to, out);
    for (let first = from; first < to; first += pairs)
      if ((first % distinctPairs) + pairs > distinctPairs)
        makeDistinct(out.subarray(2 * (first - from), 2 * (first - from + pairs)), isTaken);
  };
  return { ...sampler, draw };
}
