import { widthOf } from '../../core/matrix.ts';
import { drawRows } from '../../core/sampling.ts';
import { abs2 } from '../../core/scalar.ts';
import { norm } from '../../core/vector.ts';
import type { Chunk, ChunkResult, EngineInfo, TrialEngine, TrialPlan } from '../backend.ts';
import { Equations, REFERENCE_INFO } from './equations.ts';

export class ReferenceTrials implements TrialEngine {
  readonly info: EngineInfo = REFERENCE_INFO;
  readonly capacity: number = 1024;
  readonly drawsRows: boolean = false;
  private readonly equations: Equations;
  private iterates: Float64Array = new Float64Array();

  constructor(private readonly plan: TrialPlan) {
    this.equations = new Equations(plan.rows, plan.rhs);
  }

  load(iterates: Float64Array): void {
    this.iterates = iterates.slice();
  }

  async advance(chunk: Chunk): Promise<ChunkResult> {
    const { sampler, recordEvery, rows } = this.plan;
    const width = widthOf(rows.matrix);
    const picks = drawRows(sampler, chunk);
    const errors = new Float64Array(chunk.trials * chunk.records);
    let pick = 0;
    for (let t = 0; t < chunk.trials; t++) {
      const x = this.iterates.subarray(t * width, (t + 1) * width);
      for (let i = 0, step = chunk.from; i <= chunk.records; i++) {
        for (; step < Math.min((chunk.firstRecord + i) * recordEvery, chunk.to); step++) {
          this.project(picks.subarray(pick, pick + sampler.rowsPerStep), x);
          pick += sampler.rowsPerStep;
        }
        if (i < chunk.records) errors[t * chunk.records + i] = this.measure(x);
      }
    }
    return { errors, iterates: chunk.checkpoint ? this.iterates.slice() : undefined };
  }

  close(): void {}

  private project(rows: Uint32Array, x: Float64Array): void {
    const { equations } = this;
    const [r, s] = rows;
    const multiples =
      rows.length === 1 ? [equations.residual(r, x)] : Equations.perRow(equations.pairStep(r, s, x));
    multiples.forEach((multiple, i) => {
      equations.add(rows[i], multiple, x);
    });
  }

  private measure(x: Float64Array): number {
    const { metric } = this.plan;
    if ('solution' in metric) return norm(x.map((value, j) => value - metric.solution[j]));
    return norm(metric.weights.map((weight, r) => weight * Math.sqrt(abs2(this.equations.residual(r, x)))));
  }
}
