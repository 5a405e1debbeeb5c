import { checkOptions } from '../core/options.ts';
import { randomStream } from '../core/random.ts';
import type { Complex, DenseMatrix } from '../core/types.ts';
import { completeProblem, type Problem } from './problem.ts';
import { denseEntries, SHAPE_RULES, type ShapeOptions } from './random-matrices.ts';

type ComplexVector = Complex<Float64Array>;

/**
 * The Fourier coefficients of a function on [0, 1) from its values at `rows` random points (default 700).
 * Column k has the frequency k − ⌊cols/2⌋ (default 101 of them).
 */
export function bandlimited(
  options: ShapeOptions = {},
): Problem<DenseMatrix<ComplexVector>, ComplexVector> & { points: Float64Array } {
  checkOptions(options, SHAPE_RULES);
  const { rows = 700, cols = 101, seed = 1 } = options;
  const random = randomStream(seed);
  const points = new Float64Array(rows).map(random.uniform).sort();
  const frequency = (k: number): number => k - Math.floor(cols / 2);
  const wave = (part: (angle: number) => number): Float64Array =>
    denseEntries(rows, cols).map((_, at) =>
      part(2 * Math.PI * frequency(at % cols) * points[Math.floor(at / cols)]),
    );
  const coefficients = (): Float64Array =>
    new Float64Array(cols).map((_, k) => random.normal() / Math.sqrt(1 + Math.abs(frequency(k))));
  const A = { rows, cols, data: { re: wave(Math.cos), im: wave(Math.sin) } };
  return { ...completeProblem(A, { re: coefficients(), im: coefficients() }, options), points };
}
