/**
 * A counter-based generator: a word depends on (seed, trial, step, draw) and on nothing else.
 * It uses 32-bit arithmetic alone, so that shaders and WebAssembly can repeat it bit for bit.
 */
import type { Scalar } from './scalar.ts';

/** Chosen once for a trial. `stride` is odd, so the draws of one step never share an input. */
export interface StreamKey {
  readonly offset: number;
  readonly stride: number;
}

/** A bijection of 32-bit words with low bias. The constants are from Chris Wellons's hash prospector. */
export function mix(word: number): number {
  let h = Math.imul(word ^ (word >>> 16), 0x7feb352d);
  h = Math.imul(h ^ (h >>> 15), 0x846ca68b);
  return h ^ (h >>> 16);
}

/** Spreads a seed of up to 53 bits over two words; different seeds never give the same two. */
export function seedWords(seed: number): [number, number] {
  const low = mix((seed >>> 0) + 0x9e3779b9);
  const high = mix(Math.floor(seed / 2 ** 32) ^ low);
  return [mix(low + high + 0x7f4a7c15) >>> 0, high >>> 0];
}

export function streamKey(seed: number, trial: number): StreamKey {
  const [first, second] = seedWords(seed);
  const offset = mix(mix(trial ^ first) + second);
  return { offset, stride: mix(offset ^ first) | 1 };
}

/** The part of a word that all draws of one step share. */
export function stepState(key: StreamKey, step: number): number {
  return mix(step ^ key.offset);
}

export function drawWord(key: StreamKey, state: number, draw: number): number {
  return mix((state + Math.imul(draw + 1, key.stride)) | 0) >>> 0;
}

/** Uniform on [0, 1), to 53 bits. It uses up draws `draw` and `draw + 1`. */
export function drawUniform(key: StreamKey, state: number, draw: number): number {
  return (drawWord(key, state, draw) + (drawWord(key, state, draw + 1) >>> 11) / 2 ** 21) / 2 ** 32;
}

/** What a trial draws beside its rows. The values are the first of the two draws that each takes. */
export const NORMAL_DRAWS = { noise: 0, start: 2 } as const;
/** Steps stay under this, so the states from here on are free for the entries of vectors. */
const FIRST_ENTRY = 2 ** 31;

/**
 * Entry `index` of a trial's standard normal vector, by Box and Muller's method. A complex one has a mean square of 1
 * too. The uniform numbers are exact in float32, so that a shader gets the same.
 */
export function drawNormal(key: StreamKey, draw: number, index: number, parts: 1 | 2): Scalar {
  const state = stepState(key, FIRST_ENTRY + index);
  const radius = Math.sqrt((-2 / parts) * Math.log(((drawWord(key, state, draw) >>> 9) + 0.5) / 2 ** 23));
  const angle = ((drawWord(key, state, draw + 1) >>> 8) / 2 ** 23 - 1) * Math.PI;
  return { re: radius * Math.cos(angle), im: parts === 2 ? radius * Math.sin(angle) : 0 };
}

/** Fills `order` with 0, 1, 2, … in Fisher and Yates's shuffle. */
export function shuffle(order: Uint32Array, key: StreamKey, state: number): void {
  for (let i = 0, counter = state | 0, stride = key.stride | 0; i < order.length; i++) {
    counter = (counter + stride) | 0;
    const j = ((mix(counter) >>> 1) * 2 ** -31 * (i + 1)) | 0;
    order[i] = order[j];
    order[j] = i;
  }
}

export interface RandomStream {
  uniform(): number;
  normal(): number;
}

/** Numbers in sequence, for test problems. Streams count down from the last trial, away from real ones. */
export function randomStream(seed: number, stream = 0): RandomStream {
  const key = streamKey(seed, -1 - stream);
  let step = 0;
  const uniform = (): number => drawUniform(key, stepState(key, step++), 0);
  return {
    uniform,
    normal: () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform()),
  };
}

export function freshSeed(): number {
  return Math.floor(Math.random() * 2 ** 32);
}
