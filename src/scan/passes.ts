// Takes a group of slices through a stepper, pass by pass, within the limits of a call.

import { NEGLIGIBLE } from '../backends/costs.ts';
import { type Outcome, Pipeline } from '../backends/stepper.ts';
import { indices } from '../core/maps.ts';
import { once } from '../core/once.ts';
import { Pacer } from '../core/pacing.ts';
import { shuffle, stepState, streamKey } from '../core/random.ts';
import type { Floats } from '../core/vector.ts';
import type { Budget, Call } from '../solve/control/budget.ts';
import { Horizon } from '../solve/control/horizon.ts';
import type { CallerLog } from '../solve/control/log.ts';
import { type Schedule, windowPieces } from '../solve/control/windows.ts';
import { rayCount } from './geometry.ts';
import type { Slice, SlicePoint, SliceTerms } from './slice.ts';
import {
  floatsFor,
  type ScanStart,
  type ScanState,
  type ScanStepper,
  type ScanSteps,
  type Tally,
} from './stepper.ts';

export interface PassSettings {
  readonly seed: number;
  readonly call: Call;
  /** It gives up if at its rate a round would take more. */
  readonly mostPasses: number;
}

export interface Member {
  readonly slice: Slice;
  readonly budget: Budget;
  readonly log: CallerLog<SlicePoint>;
}

/** Momentum makes the gap swing, so a stall takes this many passes to show. */
const LEAST_PASSES = 12;
/** The work of a ray's crossing, both ways, in the units of backends/costs.ts. */
export const CROSSING_WORK = 12;

export class Passes {
  readonly stepsPerPass: number;
  private readonly pacer: Pacer;
  private at = 0;

  constructor(
    private readonly stepper: ScanStepper,
    private readonly terms: SliceTerms,
    private readonly members: readonly Member[],
    private readonly settings: PassSettings,
  ) {
    const { angles, size, detectors } = terms.geometry;
    this.stepsPerPass = Math.ceil(angles.length / stepper.anglesPerStep);
    this.pacer = new Pacer(
      (3 * NEGLIGIBLE) / (CROSSING_WORK * stepper.anglesPerStep * size * Math.max(size, detectors)),
    );
  }

  /** Loads each slice's round, from these y, and works out its z. */
  async start(ys: readonly (Float64Array | undefined)[]): Promise<void> {
    const { stepper, members, terms } = this;
    const rounds = members.map(({ slice }) => slice.round);
    const pack = (vectors: readonly (Float64Array | undefined)[], length: number): Floats => {
      const cells = floatsFor(stepper.precision, stepper.lanes * length);
      for (const [lane, vector] of vectors.entries())
        for (let k = 0, factor = 1 / rounds[lane].scale; vector && k < length; k++)
          cells[k * stepper.lanes + lane] = vector[k % vector.length] * factor || 0;
      return cells;
    };
    const [rays, pixels] = [rayCount(terms.geometry), terms.geometry.size ** 2];
    const [rhs, weights] = [
      pack(
        rounds.map((round) => round.rhs),
        rays,
      ),
      floatsFor(stepper.precision, stepper.lanes * rays),
    ];
    for (const [lane, { slice }] of members.entries())
      for (let ray = 0; ray < rays; ray++) weights[ray * stepper.lanes + lane] = slice.weightAt(ray);
    const boundsLength = Math.max(...rounds.map(({ bounds }) => bounds?.lower.length ?? 0));
    const [lower, upper] = (['lower', 'upper'] as const).map((side) =>
      pack(
        rounds.map(({ bounds }) => bounds?.[side]),
        boundsLength,
      ),
    );
    await this.sweep('renew', {
      ...{ squaredDamping: terms.damping ** 2, rhs, weights, y: pack(ys, rays) },
      anchor: rounds.some(({ anchor }) => anchor)
        ? pack(
            rounds.map(({ anchor }) => anchor),
            pixels,
          )
        : undefined,
      bounds: terms.bounds && { lower, upper },
    });
  }

  /** One whole pass that takes no step, and that no limit cuts short. */
  async sweep(phase: 'renew' | 'measure', start?: ScanStart): Promise<readonly Tally[]> {
    const schedule = { from: 0, to: this.stepsPerPass, isCut: (): boolean => false, saves: false };
    let tallies: readonly Tally[] = [];
    for await (const { steps, report } of this.run(start, schedule, phase, () => 0)) {
      await this.count(0, steps);
      ({ tallies } = report);
    }
    return tallies;
  }

  /** Takes steps until every slice is at its aim, or will not get there. Gives whether they all did. */
  async step(momentum: number): Promise<boolean> {
    const { stepper, members, settings, stepsPerPass, at: from } = this;
    const [{ budget }] = members;
    // Early passes gain most, so a forecast from them falls short, and it is safe to look far ahead.
    const reach = { first: 1, lead: stepper.isRemote ? 3 : 0, most: settings.mostPasses };
    const horizon = new Horizon({ ...reach, least: budget.countsPasses ? Infinity : LEAST_PASSES });
    const schedule = {
      ...{ from, to: from + budget.stepsLeft, saves: members.some(({ log }) => log.isWatched) },
      isCut: (): boolean => budget.limit() !== undefined,
      until: (): number => from + horizon.until * stepsPerPass,
    };
    for await (const { steps, report, state } of this.run(undefined, schedule, 'step', (step) =>
      step === from ? 0 : momentum,
    )) {
      await this.count(steps.to - steps.from, steps);
      this.at = steps.to;
      if (steps.to % stepsPerPass !== 0) continue;
      const tallies = report.tallies.slice(0, members.length);
      horizon.add(
        tallies.map(({ gap }) => Math.sqrt(gap)),
        tallies.map((tally, lane) => members[lane].slice.aim(tally, stepper.precision)),
      );
      const cells = once(() => (state as ScanState).x());
      for (const [lane, { slice, log }] of members.entries()) {
        // A later round's residuals are those of its correction.
        const misfit = slice.round.from
          ? slice.point.misfit
          : slice.round.scale * Math.sqrt(tallies[lane].residual);
        log.report(misfit, () => slice.xFrom(this.laneOf(cells(), lane)), horizon.fractionOf(lane));
      }
    }
    return horizon.hasArrived;
  }

  laneOf(cells: Floats, lane: number): Float64Array {
    const { lanes } = this.stepper;
    const vector = new Float64Array(cells.length / lanes);
    for (let k = 0; k < vector.length; k++) vector[k] = cells[k * lanes + lane];
    return vector;
  }

  private count(taken: number, { angles }: ScanSteps): Promise<void> {
    for (const { budget, log } of this.members) {
      budget.spend(taken);
      log.count(taken, angles.length * this.terms.geometry.detectors);
    }
    return this.settings.call.breathe();
  }

  /** Any fixed order of the angles stalls, so each pass has a fresh one. */
  private run(
    start: ScanStart | undefined,
    schedule: Omit<Schedule, 'windowSteps' | 'pacer' | 'mostInPiece'>,
    phase: ScanSteps['phase'],
    momentumAt: (step: number) => number,
  ): AsyncGenerator<Outcome<ScanStepper>> {
    const { stepper, stepsPerPass, pacer, terms, settings } = this;
    const [key, order] = [streamKey(settings.seed, 0), indices(0, terms.geometry.angles.length)];
    const pieces = windowPieces(
      { ...schedule, windowSteps: stepsPerPass, pacer, mostInPiece: stepsPerPass },
      (stretch) => {
        if (stretch.startsWindow && phase === 'step')
          shuffle(order, key, stepState(key, stretch.from / stepsPerPass));
        const first = (stretch.from % stepsPerPass) * stepper.anglesPerStep;
        const angles = order.slice(first, first + (stretch.to - stretch.from) * stepper.anglesPerStep);
        return { ...stretch, phase, angles, momentum: momentumAt(stretch.from) };
      },
    );
    return new Pipeline(stepper).run(start, pieces);
  }
}
