import { widthOf } from '../../core/matrix.ts';
import { drawRows } from '../../core/sampling.ts';
import { abs2, type Scalar, scaled } from '../../core/scalar.ts';
import { norm } from '../../core/vector.ts';
import {
  type Chunk,
  type ChunkResult,
  type EngineInfo,
  NEVER,
  partsPerRecord,
  stateVectors,
  type TrialEngine,
  type TrialPlan,
} from '../backend.ts';
import { Equations, REFERENCE_INFO } from './equations.ts';

interface State {
  readonly x: Float64Array;
  readonly lag: Float64Array;
}

export class ReferenceTrials implements TrialEngine {
  readonly info: EngineInfo = REFERENCE_INFO;
  readonly capacity: number = 1024;
  readonly drawsRows: boolean = false;
  readonly inFlight: number = 1;
  private readonly equations: Equations;
  private states: Float64Array = new Float64Array();

  constructor(private readonly plan: TrialPlan) {
    this.equations = new Equations(plan.rows, plan.rhs);
  }

  load(states: Float64Array): void {
    this.states = states.slice();
  }

  async advance(chunk: Chunk): Promise<ChunkResult> {
    const { sampler, recordEvery, rows } = this.plan;
    const width = widthOf(rows.matrix);
    const length = stateVectors(this.plan) * width;
    const picks = drawRows(sampler, chunk);
    const errors = new Float64Array(chunk.trials * chunk.parts);
    const parts = partsPerRecord(this.plan);
    let pick = 0;
    for (let t = 0; t < chunk.trials; t++) {
      const vectors = this.states.subarray(t * length, (t + 1) * length);
      const state = { x: vectors.subarray(0, width), lag: vectors.subarray(width) };
      for (let i = 0, step = chunk.from; i <= chunk.parts; i++) {
        const record = chunk.firstRecord + Math.floor((chunk.firstPart + i) / parts);
        for (; step < (i < chunk.parts ? Math.min(record * recordEvery, chunk.to) : chunk.to); step++) {
          this.takeStep(step, picks.subarray(pick, pick + sampler.rowsPerStep), state);
          pick += sampler.rowsPerStep;
        }
        if (i < chunk.parts)
          errors[t * chunk.parts + i] = this.measure(step, (chunk.firstPart + i) % parts, state);
      }
    }
    chunk.saveTo?.set(this.states);
    return { errors };
  }

  close(): void {}

  private averagedBefore(step: number): number {
    return Math.max(0, step - (this.plan.averageFrom ?? NEVER));
  }

  private takeStep(step: number, rows: Uint32Array, { x, lag }: State): void {
    const { equations, plan } = this;
    const age = this.averagedBefore(step);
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

  private measure(step: number, part: number, { x, lag }: State): number {
    const { metric, rowsPerPart } = this.plan;
    const averaged = this.averagedBefore(step);
    const point = averaged > 0 ? x.map((value, j) => value - lag[j] / averaged) : x;
    if ('solution' in metric) return norm(point.map((value, j) => value - metric.solution[j]));
    const first = part * rowsPerPart;
    return norm(
      metric.weights
        .subarray(first, first + rowsPerPart)
        .map((weight, i) => weight * Math.sqrt(abs2(this.equations.residual(first + i, point)))),
    );
  }
}
