import banksPiece from '../../../shaders/rows/words-banks.wgsl';
import floatsPiece from '../../../shaders/rows/words-floats.wgsl';
import texturePiece from '../../../shaders/rows/words-texture.wgsl';
import { requireMemory } from '../../core/memory.ts';
import { powerOfTwoNear } from '../../core/vector.ts';
import { describeAdapter, maxBindingBytes } from './device.ts';
import type { Binding, Program } from './pipelines.ts';
import type { Resources } from './resources.ts';

const WORD_BYTES = 16;
/** Storage bindings that a kernel may use beside the banks. Raw rows need one more, for their records. */
const OTHER_BINDINGS = { unit: 4, raw: 5 };
const TEXTURE_WIDTH = 2048;

/** An array of 16-byte words that shaders read through `word(index)`. */
export interface Words extends Program {
  readonly bindings: Binding[];
  write(firstWord: number, floats: Float32Array): void;
}

function wordsInBanks(resources: Resources, count: number, otherBindings: number): Words {
  const { device } = resources;
  const bankWords = powerOfTwoNear(maxBindingBytes(device) / WORD_BYTES);
  const maxWords = (device.limits.maxStorageBuffersPerShaderStage - otherBindings) * bankWords;
  const remedy = 'Use fewer rows, another back end, or a device with higher limits.';
  requireMemory('A on this GPU', count * WORD_BYTES, remedy, maxWords * WORD_BYTES);
  const banks = Array.from({ length: Math.ceil(count / bankWords) }, (_, bank) =>
    resources.buffer('storage', Math.min(bankWords, count - bank * bankWords) * WORD_BYTES),
  );
  return {
    pieces: [banksPiece],
    constants: { BANKS: banks.length, BANK_WORDS: bankWords },
    bindings: banks,
    write(firstWord, floats): void {
      for (let done = 0; done < floats.length; ) {
        const word = firstWord + done / 4;
        const offset = word % bankWords;
        const piece = floats.subarray(done, done + (bankWords - offset) * 4);
        resources.write(banks[Math.floor(word / bankWords)], piece, offset * WORD_BYTES);
        done += piece.length;
      }
    },
  };
}

function wordsInTexture(resources: Resources, count: number): Words {
  const texture = resources.texture(Math.min(count, TEXTURE_WIDTH), Math.ceil(count / TEXTURE_WIDTH));
  return {
    pieces: [texturePiece],
    constants: { TEXTURE_WIDTH },
    bindings: [texture.createView()],
    write(firstWord, floats): void {
      const endWord = firstWord + floats.length / 4;
      for (let word = firstWord; word < endWord; ) {
        const x = word % TEXTURE_WIDTH;
        const width = Math.min(TEXTURE_WIDTH - x, endWord - word);
        const height = width === TEXTURE_WIDTH ? Math.floor((endWord - word) / width) : 1;
        resources.device.queue.writeTexture(
          { texture, origin: [x, Math.floor(word / TEXTURE_WIDTH)] },
          floats.buffer,
          { offset: floats.byteOffset + (word - firstWord) * WORD_BYTES, bytesPerRow: width * WORD_BYTES },
          [width, height],
        );
        word += width * height;
      }
    },
  };
}

export function allocateWords(resources: Resources, count: number, rows: keyof typeof OTHER_BINDINGS): Words {
  const { device } = resources;
  const fits = count <= TEXTURE_WIDTH * device.limits.maxTextureDimension2D;
  const inTexture = describeAdapter(device).software && fits && count * WORD_BYTES <= maxBindingBytes(device);
  return inTexture ? wordsInTexture(resources, count) : wordsInBanks(resources, count, OTHER_BINDINGS[rows]);
}

/** The caller's own buffer, which holds rows of `width` floats. */
export function wordsInPlace(buffer: GPUBuffer, rows: number, width: number): Omit<Words, 'write'> {
  const bindings = [{ buffer, size: 4 * rows * width }];
  return { pieces: [width % 4 ? floatsPiece : banksPiece], constants: { BANKS: 1, BANK_WORDS: 1 }, bindings };
}
