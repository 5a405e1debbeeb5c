// The buffers of LSQR, as shaders/steps/lsqr.wgsl reads them.

import { widthOf } from '../../core/matrix.ts';
import { once } from '../../core/once.ts';
import { randomStream } from '../../core/random.ts';
import { ARRIVED, type DeviceLsqrReport, type LsqrJob, type LsqrStop } from '../lsqr.ts';
import type { DeviceRows } from './system.ts';

const RIDERS = ['probes', 'fit', 'gap'] as const;
const STATUS = [
  'running',
  'keep',
  'passes',
  'steps',
  'alpha',
  'rhoBar',
  'residual',
  'gradient',
  'distance',
  'matrixNorm',
  'least',
  'firstMisfit',
  'firstResidual',
  'firstGradient',
] as const;
const PLANES = { fromHost: 4, all: 8 };
const NO_STEPS: LsqrStop = { mostSteps: 0, residual: 0, gradientPerX: 0, reduction: 0, stationary: 0 };

export const STATUS_BYTES: number = 16 * STATUS.length;
/** The size of a `Record` of shaders/rows/raw.wgsl, and the place of its norm. Its right-hand side comes first. */
export const RECORD = { floats: 8, norm: 4 };
export const TASK_BYTES = 80;
/** Of the least singular value, from 4 down to 4e-8. */
export const CANDIDATES = 160;

/** Where things lie among the cells. */
export class CellLayout {
  readonly cells: number;
  readonly reportBytes: number;
  /** The offset and the length of what must be zero at the start. */
  readonly workingBytes: [number, number];
  private readonly width: number;
  private readonly plane: number;
  private readonly places: number[];
  private readonly floats: Float32Array;
  /** The same for every job, so that they are drawn once. */
  private readonly probes: () => Float32Array;

  constructor(
    { structure, count }: DeviceRows,
    readonly sweep: { teams: number; run: number; slots: number },
  ) {
    const { sparse, parts } = structure;
    this.width = widthOf(structure);
    this.plane = 4 * Math.ceil(this.width / 4) + 1;
    const [teamCells, rowsAt] = [sparse ? 1 : this.plane, PLANES.all * this.plane + CANDIDATES];
    const sumsAt = rowsAt + count * parts * (sparse ? 2 : 1);
    this.cells = sumsAt + sweep.teams * teamCells;
    this.reportBytes = STATUS_BYTES + 4 * this.width;
    this.floats = new Float32Array(4 * PLANES.fromHost * this.plane);
    this.workingBytes = [this.floats.byteLength, 16 * rowsAt - this.floats.byteLength];
    this.places = [this.width, this.plane, sweep.teams, sweep.run, sweep.slots, teamCells, rowsAt, sumsAt];
    this.probes = once(() => new Float32Array(3 * this.width).map(randomStream(0).normal));
  }

  task({
    riders = 'probes',
    refines,
    matrixScale,
    rhsScale,
    dualDamping = 0,
    frobenius = 0,
    stop = NO_STEPS,
  }: LsqrJob): Uint32Array {
    const words = new Uint32Array(TASK_BYTES / 4);
    const integers = [...this.places, RIDERS.indexOf(riders), Number(refines !== undefined)];
    const { mostSteps, residual, gradientPerX, reduction, stationary } = stop;
    words.set(integers);
    new Float32Array(words.buffer).set(
      [
        mostSteps,
        matrixScale,
        rhsScale,
        dualDamping,
        residual,
        gradientPerX,
        reduction,
        stationary,
        frobenius,
      ],
      integers.length,
    );
    return words;
  }

  /** Good until the next call. */
  planes({ x, damping, pull, scales, sides, refines, anchor, riders }: LsqrJob): Float32Array {
    const { floats, width } = this;
    const [start, pulls, terms] = [1, 2, 3].map((plane) => 4 * plane * this.plane);
    const [probes, given] = [riders === 'probes' ? this.probes() : undefined, refines?.gradient ?? anchor];
    // Which of the riders start from x, as the first run does.
    const follows = [
      1,
      Number(riders === 'fit'),
      Number(riders === 'gap'),
      Number(riders === 'fit' || riders === 'gap'),
    ];
    for (let j = 0, at = 0; j < width; j++, at += 4) {
      const scale = scales ? scales[j] : 1;
      for (let run = 0; run < 4; run++) {
        const first = probes && run > 0 ? probes[3 * j + run - 1] : x ? -x[j] * follows[run] : 0;
        floats[start + at + run] = first;
        floats[at + run] = first * scale;
      }
      floats[pulls + at] = pull ? pull[j] : 0;
      floats[terms + at] = scale;
      floats[terms + at + 1] = damping ? damping[j] : 0;
      floats[terms + at + 2] = sides ? sides[j] : 0;
      floats[terms + at + 3] = given ? given[j] : 0;
    }
    return floats;
  }
}

export function firstStatus({ riders }: LsqrJob): Float32Array {
  const floats = new Float32Array(STATUS_BYTES / 4).fill(1, 0, 8);
  return riders === 'probes' ? floats : floats.fill(0, 1, 4);
}

export function reportOf(bytes: ArrayBuffer, riders: LsqrJob['riders']): DeviceLsqrReport {
  const cell = (name: (typeof STATUS)[number]): Float32Array =>
    new Float32Array(bytes, 16 * STATUS.indexOf(name), 4);
  const [misfits, gradients] = [cell('firstMisfit'), cell('firstGradient')];
  const hasArrived =
    riders === 'probes' && cell('distance').every((error, run) => run === 0 || error <= ARRIVED);
  return {
    steps: cell('steps')[0],
    passes: cell('passes')[0],
    hasStopped: cell('running').every((isRunning) => !isRunning),
    first: {
      residualNorm: cell('firstResidual')[0],
      misfit: misfits[0],
      gradient: gradients[0],
      unweightedMisfit: riders === 'fit' || riders === 'gap' ? misfits[3] : undefined,
      unitRowMisfit: riders === 'fit' ? misfits[1] : undefined,
      dual: riders === 'gap' ? { gap: misfits[2], drift: gradients[1], size: misfits[1] } : undefined,
    },
    residual: cell('residual')[0],
    gradient: cell('gradient')[0],
    matrixNorm: Math.max(...cell('matrixNorm')),
    least: hasArrived ? Math.min(...cell('least')) : undefined,
  };
}
