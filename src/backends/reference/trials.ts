import { widthOf } from '../../core/matrix.ts';
import { drawRows } from '../../core/sampling.ts';
import { abs2, type Scalar, scaled } from '../../core/scalar.ts';
import { type Floats, norm } from '../../core/vector.ts';
import {
  type Chunk,
  type EngineInfo,
  NEVER,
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
  private readonly equations: Equations;
  private states: Float64Array = new Float64Array();

  constructor(private readonly plan: TrialPlan) {
    this.equations = new Equations(plan.rows, plan.rhs);
  }

  load(states: Float64Array): void {
    this.states = states.slice();
  }

  async advance(chunk: Chunk): Promise<Floats> {
    const { sampler, recordEvery, rows } = this.plan;
    const width = widthOf(rows.matrix);
    const length = stateVectors(this.plan) * width;
    const picks = drawRows(sampler, chunk);
    const errors = new Float64Array(chunk.trials * chunk.records);
    let pick = 0;
    for (let t = 0; t < chunk.trials; t++) {
      const vectors = this.states.subarray(t * length, (t + 1) * length);
      const state = { x: vectors.subarray(0, width), lag: vectors.subarray(width) };
      for (let i = 0, step = chunk.from; i <= chunk.records; i++) {
        for (; step < Math.min((chunk.firstRecord + i) * recordEvery, chunk.to); step++) {
          this.takeStep(step, picks.subarray(pick, pick + sampler.rowsPerStep), state);
          pick += sampler.rowsPerStep;
        }
        if (i < chunk.records) errors[t * chunk.records + i] = this.measure(step, state);
      }
    }
    chunk.saveTo?.set(this.states);
    return errors;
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

  private measure(step: number, { x, lag }: State): number {
    const { metric } = this.plan;
    const averaged = this.averagedBefore(step);
    const point = averaged > 0 ? x.map((value, j) => value - lag[j] / averaged) : x;
    if ('solution' in metric) return norm(point.map((value, j) => value - metric.solution[j]));
    return norm(
      metric.weights.map((weight, r) => weight * Math.sqrt(abs2(this.equations.residual(r, point)))),
    );
  }
}
