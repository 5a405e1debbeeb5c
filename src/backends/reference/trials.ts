import { widthOf } from '../../core/matrix.ts';
import type { Precision } from '../../core/precision.ts';
import { drawRows } from '../../core/sampling.ts';
import { abs2, type Scalar, scaled } from '../../core/scalar.ts';
import { addScaled, norm, plusScaled } from '../../core/vector.ts';
import { averagedBy, reportedPoint, stretchOf } from '../averaging.ts';
import type { EngineInfo } from '../engine.ts';
import {
  type Chunk,
  type ChunkResult,
  NEVER,
  partsPerRecord,
  type Rule,
  stateLength,
  type TrialPlan,
  type TrialStepper,
} from '../trials.ts';
import { Equations, REFERENCE_INFO } from './equations.ts';
import { greedy } from './rules/greedy.ts';
import { quantilePair } from './rules/quantile-pair.ts';
import { quantileRow } from './rules/quantile-row.ts';
import type { ApplyRule, Turn } from './rules/rule.ts';
import { type TrialSystem, trialSystem } from './trial-system.ts';

const APPLY: Record<Rule['name'], ApplyRule> = {
  all: (drawn, { project }) => project(drawn),
  greedy,
  'quantile-row': quantileRow,
  'quantile-pair': quantilePair,
};

export class ReferenceTrials implements TrialStepper {
  readonly info: EngineInfo = REFERENCE_INFO;
  readonly precision: Precision = 'f64';
  readonly capacity: number = 1024;
  readonly drawsRows: boolean = false;
  private readonly stretch: number;
  private states: Float64Array = new Float64Array();

  constructor(private readonly plan: TrialPlan) {
    this.stretch = stretchOf(plan);
  }

  load(start: Float64Array, states: Float64Array = start): void {
    this.states = states.slice();
  }

  async advance(chunk: Chunk): Promise<ChunkResult> {
    const { sampler, recordEvery, rows } = this.plan;
    const width = widthOf(rows.matrix);
    const length = stateLength(this.plan);
    const picks = drawRows(sampler, chunk);
    const errors = new Float64Array(chunk.trials * chunk.parts);
    const parts = partsPerRecord(this.plan);
    let pick = 0;
    for (let t = 0; t < chunk.trials; t++) {
      const state = this.states.subarray(t * length, (t + 1) * length);
      const [x, lag, anchor] = [0, 1, 2].map((i) => state.subarray(i * width, (i + 1) * width));
      const system = trialSystem(this.plan, chunk.firstTrial + t);
      for (let i = 0, step = chunk.from; i <= chunk.parts; i++) {
        const record = chunk.firstRecord + Math.floor((chunk.firstPart + i) / parts);
        for (; step < (i < chunk.parts ? Math.min(record * recordEvery, chunk.to) : chunk.to); step++) {
          this.takeStep(
            system.equations,
            step,
            system.take(picks.subarray(pick, pick + sampler.rowsPerStep)),
            state,
          );
          this.endStretch(averagedBy(this.plan, step + 1), x, lag, anchor);
          pick += sampler.rowsPerStep;
        }
        if (i < chunk.parts)
          errors[t * chunk.parts + i] = this.measure(system, step, (chunk.firstPart + i) % parts, state);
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

  private takeStep(equations: Equations, step: number, drawn: number[], state: Float64Array): void {
    const { plan } = this;
    const { rule, rows, relaxation, switchAt = NEVER } = plan;
    const width = widthOf(rows.matrix);
    const [x, lag, memory] = [state.subarray(0, width), state.subarray(width), state.subarray(-width)];
    const age = averagedBy(plan, step) % this.stretch;
    const multiplesFor = (chosen: readonly number[]): Scalar[] => {
      if (chosen.length === 1) return [equations.residual(chosen[0], x)];
      return chosen.length === 2
        ? Equations.perRow(equations.pairStep(chosen[0], chosen[1], x))
        : equations.blockStep(chosen, x);
    };
    const project: Turn['project'] = (chosen, share = 1) => {
      for (const [i, multiple] of multiplesFor(chosen).entries()) {
        equations.add(chosen[i], scaled(multiple, share * relaxation), x);
        if (age > 0) equations.add(chosen[i], scaled(multiple, share * relaxation * age), lag);
      }
    };
    const isSparse = rows.matrix.sparse !== undefined;
    if (step >= switchAt) for (const row of drawn) project([row]);
    else APPLY[rule.name](drawn, { equations, rule, step, x, memory, isSparse, project });
  }

  private measure(
    { equations, solution }: TrialSystem,
    step: number,
    part: number,
    state: Float64Array,
  ): number {
    const { metric, rowsPerPart } = this.plan;
    const point = reportedPoint(this.plan, step, state);
    if ('solution' in metric) return norm(plusScaled(point, -1, solution ?? metric.solution));
    const first = part * rowsPerPart;
    const weights = metric.weights.subarray(first, first + rowsPerPart);
    return norm(weights.map((weight, i) => weight * Math.sqrt(abs2(equations.residual(first + i, point)))));
  }
}
