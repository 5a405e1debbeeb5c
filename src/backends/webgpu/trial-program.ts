// The shader of a study, from the pieces that suit it.

import cyclic from '../../../shaders/draws/cyclic.wgsl';
import fromHost from '../../../shaders/draws/host.wgsl';
import shuffled from '../../../shaders/draws/shuffled.wgsl';
import uniform from '../../../shaders/draws/uniform.wgsl';
import trialsKernel from '../../../shaders/kernels/trials.wgsl';
import freshRows from '../../../shaders/rows/fresh.wgsl';
import all from '../../../shaders/rules/all.wgsl';
import greedy from '../../../shaders/rules/greedy.wgsl';
import quantilePair from '../../../shaders/rules/quantile-pair.wgsl';
import quantileRow from '../../../shaders/rules/quantile-row.wgsl';
import averaging from '../../../shaders/steps/averaging.wgsl';
import block from '../../../shaders/steps/block.wgsl';
import { CORRUPTION } from '../../core/fresh.ts';
import { seedWords } from '../../core/random.ts';
import { stretchOf } from '../averaging.ts';
import { LIMIT, NEVER, partsPerRecord, remembers, type TrialPlan } from '../trials.ts';
import type { Program } from './pipelines.ts';
import { rowProgram } from './programs.ts';
import type { DeviceSystem } from './system.ts';

const DRAWS = { uniform, 'without-replacement': shuffled, cyclic, norm: fromHost };
const RULE_PIECES = { all, greedy, 'quantile-row': quantileRow, 'quantile-pair': quantilePair };

/** The vectors that a team works on: x, those of averaging, a fresh solution, and scratch. */
export function workingVectors({ averageFrom, fresh, rule }: TrialPlan): number {
  const averages = averageFrom !== undefined;
  return (averages ? 3 : 1) + Number(fresh !== undefined) + Number(averages || rule.chosen > 2);
}

export function trialProgram(system: DeviceSystem, plan: TrialPlan, drawsRows: boolean): Program {
  const { sampler, rule, fresh } = plan;
  const pieces = [
    drawsRows ? DRAWS[sampler.order] : fromHost,
    RULE_PIECES[rule.name],
    averaging,
    block,
    trialsKernel,
  ];
  const constants = {
    VECTORS: workingVectors(plan),
    AVERAGES: plan.averageFrom !== undefined,
    NOISY: plan.noise !== undefined,
    HYBRID: plan.switchAt !== undefined,
    ROWS_PER_STEP: sampler.rowsPerStep,
    KNOWS_SOLUTION: 'solution' in plan.metric,
    CHOSEN: rule.chosen,
    REMEMBERS: remembers(plan),
    WARM_UP: LIMIT.warmUp,
    LIMIT_RATE: LIMIT.rate,
    LEAST_LIMIT: LIMIT.least,
    IS_NORMAL: fresh?.isNormal ?? false,
    CORRUPTION,
  };
  return rowProgram(system, pieces, constants, { source: fresh && [freshRows] });
}

/** The fields of the shader's `Chunk` from `seed` on, which stay as they are. */
export function studyFields(plan: TrialPlan): Uint32Array {
  const { sampler, rows, fresh, switchAt = NEVER, averageFrom = NEVER } = plan;
  const { mean = 0, spread = 0, solutionScale = 0, noise = 0, corruptShare = 0 } = fresh ?? {};
  const floats = Float32Array.of(plan.relaxation, plan.rule.quantile, mean, spread, solutionScale, noise);
  return Uint32Array.of(
    ...seedWords(sampler.seed),
    ...[switchAt, averageFrom, sampler.rowsPerStep, plan.recordEvery, plan.rowsPerPart, partsPerRecord(plan)],
    ...[stretchOf(plan), fresh?.rows ?? rows.ids.length, rows.matrix.cols, corruptShare],
    ...new Uint32Array(floats.buffer),
  );
}
