import { widthOf } from '../../core/matrix.ts';
import type { Precision } from '../../core/precision.ts';
import { drawNormal, NORMAL_DRAWS, streamKey } from '../../core/random.ts';
import { drawRows } from '../../core/sampling.ts';
import { abs2, type Scalar, scaled } from '../../core/scalar.ts';
import { addScaled, norm } from '../../core/vector.ts';
import { averagedBy, reportedPoint, stretchOf } from '../averaging.ts';
import type { EngineInfo } from '../engine.ts';
import {
  type Chunk,
  type ChunkResult,
  NEVER,
  partsPerRecord,
  stateLength,
  type TrialPlan,
  type TrialStepper,
} from '../trials.ts';
import { Equations, REFERENCE_INFO } from './equations.ts';

export class ReferenceTrials implements TrialStepper {
  readonly info: EngineInfo = REFERENCE_INFO;
  readonly precision: Precision = 'f64';
  readonly capacity: number = 1024;
  readonly drawsRows: boolean = false;
  private readonly equations: Equations;
  private readonly stretch: number;
  private states: Float64Array = new Float64Array();

  constructor(private readonly plan: TrialPlan) {
    this.equations = new Equations(plan.rows, plan.rhs);
    this.stretch = stretchOf(plan);
  }

  load(start: Float64Array, states: Float64Array = start): void {
    this.states = states.slice();
  }

  async advance(chunk: Chunk): Promise<ChunkResult> {
    const { sampler, recordEvery, rows, noise } = this.plan;
    const width = widthOf(rows.matrix);
    const length = stateLength(this.plan);
    const picks = drawRows(sampler, chunk);
    const errors = new Float64Array(chunk.trials * chunk.parts);
    const parts = partsPerRecord(this.plan);
    let pick = 0;
    for (let t = 0; t < chunk.trials; t++) {
      const state = this.states.subarray(t * length, (t + 1) * length);
      const [x, lag, anchor] = [0, 1, 2].map((i) => state.subarray(i * width, (i + 1) * width));
      const key = streamKey(sampler.seed, chunk.firstTrial + t);
      this.equations.shift =
        noise && ((r) => scaled(drawNormal(key, NORMAL_DRAWS.noise, r, rows.matrix.parts), noise[r]));
      for (let i = 0, step = chunk.from; i <= chunk.parts; i++) {
        const record = chunk.firstRecord + Math.floor((chunk.firstPart + i) / parts);
        for (; step < (i < chunk.parts ? Math.min(record * recordEvery, chunk.to) : chunk.to); step++) {
          this.takeStep(step, picks.subarray(pick, pick + sampler.rowsPerStep), x, lag);
          this.endStretch(averagedBy(this.plan, step + 1), x, lag, anchor);
          pick += sampler.rowsPerStep;
        }
        if (i < chunk.parts)
          errors[t * chunk.parts + i] = this.measure(step, (chunk.firstPart + i) % parts, state);
      }
    }
    return { errors };
  }

  async read(): Promise<Float64Array> {
    return this.states.slice();
  }

  close(): void {}

  private endStretch(count: number, x: Float64Array, lag: Float64Array, anchor: Float64Array): void {
    if (count === 0 || count % this.stretch > 0) return;
    for (let j = 0; j < x.length; j++) lag[j] -= this.stretch * (x[j] - anchor[j]);
    if (count & (count - 1)) return;
    addScaled(anchor, -1 / count, lag);
    lag.fill(0);
  }

  private takeStep(step: number, rows: Uint32Array, x: Float64Array, lag: Float64Array): void {
    const { equations, plan } = this;
    const age = averagedBy(plan, step) % this.stretch;
    const move = (row: number, multiple: Scalar): void => {
      equations.add(row, scaled(multiple, plan.relaxation), x);
      if (age > 0) equations.add(row, scaled(multiple, plan.relaxation * age), lag);
    };
    if (rows.length === 1 || step >= (plan.switchAt ?? NEVER)) {
      for (const row of rows) move(row, equations.residual(row, x));
      return;
    }
    const multiples =
      rows.length === 2
        ? Equations.perRow(equations.pairStep(rows[0], rows[1], x))
        : equations.blockStep(rows, x);
    for (const [i, multiple] of multiples.entries()) move(rows[i], multiple);
  }

  private measure(step: number, part: number, state: Float64Array): number {
    const { metric, rowsPerPart } = this.plan;
    const point = reportedPoint(this.plan, step, state);
    if ('solution' in metric) return norm(point.map((value, j) => value - metric.solution[j]));
    const first = part * rowsPerPart;
    return norm(
      metric.weights
        .subarray(first, first + rowsPerPart)
        .map((weight, i) => weight * Math.sqrt(abs2(this.equations.residual(first + i, point)))),
    );
  }
}
