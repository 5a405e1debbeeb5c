// The tagged elements that a MAT file of level 5 is made of, after MathWorks's "MAT-File Format".
import type { Source } from '../source.ts';
import { GETTERS, viewOf } from './binary.ts';

export const [MATRIX, COMPRESSED] = [14, 15];
const NUMBER_TYPES: Record<number, string | undefined> = {
  1: 'i1',
  2: 'u1',
  3: 'i2',
  4: 'u2',
  5: 'i4',
  6: 'u4',
  7: 'f4',
  9: 'f8',
  12: 'i8',
  13: 'u8',
};

export interface Element {
  readonly type: number;
  /** The bytes that its tag claims, and those of them that are at hand. */
  readonly size: number;
  readonly bytes: Uint8Array;
}

export interface Numbers {
  readonly length: number;
  at(index: number): number;
}

/** Takes the elements of some bytes in order. */
export class Elements {
  private at = 0;

  constructor(
    readonly source: Source,
    private readonly bytes: Uint8Array,
    readonly isLittle: boolean,
  ) {}

  get isDone(): boolean {
    return this.at >= this.bytes.length;
  }

  damaged(what: string): Error {
    return this.source.error(`the MAT file is damaged or cut short: ${what}.`);
  }

  /** The elements inside one. */
  within({ bytes }: Pick<Element, 'bytes'>): Elements {
    return new Elements(this.source, bytes, this.isLittle);
  }

  /** The elements that are left, with errors in another's name. */
  renamed(source: Source): Elements {
    return new Elements(source, this.bytes.subarray(this.at), this.isLittle);
  }

  /** With `mayBeCut`, only the start of the element need be there. */
  next(mayBeCut = false): Element {
    const { bytes, at, isLittle } = this;
    if (at + 8 > bytes.length) throw this.damaged('an element is missing');
    const [first, second] = [at, at + 4].map((place) => viewOf(bytes).getUint32(place, isLittle));
    // Up to four bytes share eight with their tag.
    const isSmall = first > 0xffff;
    const [type, size, start] = isSmall ? [first & 0xffff, first >>> 16, at + 4] : [first, second, at + 8];
    if (isSmall ? size > 4 : start + size > bytes.length && !mayBeCut)
      throw this.damaged(`an element claims ${size} bytes that are not there`);
    this.at = isSmall ? at + 8 : start + (type === COMPRESSED ? size : 8 * Math.ceil(size / 8));
    return { type, size, bytes: bytes.subarray(start, start + size) };
  }

  numbersIn({ type, bytes }: Element): Numbers {
    const name = NUMBER_TYPES[type] ?? '';
    const [get, width, view] = [GETTERS[name], Number(name[1]), viewOf(bytes)];
    if (!get || bytes.length % width)
      throw this.damaged(`an element of type ${type} is where numbers should be`);
    return { length: bytes.length / width, at: (index) => get(view, index * width, this.isLittle) };
  }

  /** The next element, which must have `least` numbers or more. */
  numbers(least: number): Numbers {
    const numbers = this.numbersIn(this.next());
    if (numbers.length < least)
      throw this.damaged(`an element has ${numbers.length} numbers, where ${least} are needed`);
    return numbers;
  }
}
