import { drawWord, type StreamKey, stepState, streamKey } from './random.ts';

/** Which rows each step of each trial uses. */
export interface Sampler {
  readonly order: 'uniform' | 'cyclic';
  readonly seed: number;
  readonly rows: number;
  readonly rowsPerStep: number;
}

/** Steps `from` (counted) to `to` (not counted) of consecutive trials. */
export interface Span {
  readonly firstTrial: number;
  readonly trials: number;
  readonly from: number;
  readonly to: number;
}

type DrawTrial = (sampler: Sampler, key: StreamKey, from: number, to: number, out: Uint32Array) => void;

/** With one row there is no second to draw, and the pair repeats it. */
const drawUniformRows: DrawTrial = ({ rows, rowsPerStep }, key, from, to, out) => {
  const others = Math.max(rows - 1, 1);
  for (let step = from, at = 0; step < to; step++) {
    const state = stepState(key, step);
    const r = drawWord(key, state, 0) % rows;
    out[at++] = r;
    if (rowsPerStep === 1) continue;
    const s = drawWord(key, state, 1) % others;
    out[at++] = rows === 1 ? r : s + Number(s >= r);
  }
};

const drawCyclicRows: DrawTrial = ({ rows }, _key, from, to, out) => {
  for (let step = from; step < to; step++) out[step - from] = step % rows;
};

const DRAW: Record<Sampler['order'], DrawTrial> = { uniform: drawUniformRows, cyclic: drawCyclicRows };

export function picksIn({ rowsPerStep }: Sampler, { trials, from, to }: Span): number {
  return trials * (to - from) * rowsPerStep;
}

/** The row indices of a span: by trial, then step, then draw. */
export function drawRows(
  sampler: Sampler,
  span: Span,
  out: Uint32Array = new Uint32Array(picksIn(sampler, span)),
): Uint32Array {
  const length = (span.to - span.from) * sampler.rowsPerStep;
  for (let t = 0; t < span.trials; t++) {
    const key = streamKey(sampler.seed, span.firstTrial + t);
    DRAW[sampler.order](sampler, key, span.from, span.to, out.subarray(t * length, (t + 1) * length));
  }
  return out;
}
