// What a back end offers src/linalg: three operations on dense real matrices, and the memory for them.

/** A column-major float64 matrix in a back end's memory, or a part of one. */
export class Block {
  /** `heap` gives the array that holds it, which may be replaced as the memory grows. */
  constructor(
    readonly heap: () => Float64Array,
    readonly offset: number,
    readonly rows: number,
    readonly cols: number,
    readonly stride: number,
  ) {}

  /** A view, good until the next allocation. */
  column(j: number): Float64Array {
    const start = this.offset + j * this.stride;
    return this.heap().subarray(start, start + this.rows);
  }

  get(i: number, j: number): number {
    return this.heap()[this.offset + i + j * this.stride];
  }

  set(i: number, j: number, value: number): void {
    this.heap()[this.offset + i + j * this.stride] = value;
  }

  clear(): void {
    const [heap, { offset, stride, rows, cols }] = [this.heap(), this];
    for (let j = 0; j < cols; j++) for (let i = 0, at = offset + j * stride; i < rows; i++) heap[at + i] = 0;
  }

  /** From entry (row, col) on; by default to the last row and column. */
  part(row: number, col: number, rows: number = this.rows - row, cols: number = this.cols - col): Block {
    return new Block(this.heap, this.offset + row + col * this.stride, rows, cols, this.stride);
  }
}

export interface Algebra {
  /** A matrix of zeros. It lasts until it is freed through `mark`, or the held matrix is closed. */
  allocate(rows: number, cols: number): Block;
  /** Bytes that can still be allocated. */
  room(): number;
  /** Gives a function that frees all that is allocated from now on. */
  mark(): () => void;
  /** out += weight · leftᵀ · right */
  addProducts(out: Block, left: Block, right: Block, weight: number): void;
  /** out += weight · left · right */
  addCombinations(out: Block, left: Block, right: Block, weight: number): void;
  /** Overwrites `target` with R⁻¹ or R⁻ᵀ times it, where R is the upper triangle of `triangle`. */
  solveTriangular(triangle: Block, target: Block, transposed: boolean): void;
}
