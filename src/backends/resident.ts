// A float32 system that lives on a device. The host directs the work, and sees only numbers and vectors as short as x.

import type { Structure } from '../core/matrix.ts';
import type { EngineInfo } from './engine.ts';
import type { DualForm, KaczmarzJob, KaczmarzReport } from './kaczmarz.ts';
import type { DeviceLsqr, Units } from './lsqr.ts';
import type { Stepper, Stretch } from './stepper.ts';

/** Column `index` of a matrix of `columns` in a buffer, by rows. */
export interface BufferColumn {
  readonly buffer: GPUBuffer;
  readonly index: number;
  readonly columns: number;
}

/** What the first pass over A and b has found. Norms are weighted, unless their name says otherwise. */
export interface Survey {
  readonly frobenius: number;
  /** Of the rows that are not zero. */
  readonly shortestRow: number;
  readonly rhsNorm: number;
  readonly unweightedRhsNorm: number;
  readonly unitRowRhsNorm: number;
  /** The first number that is not finite or is too large, in a row with a weight. It is in b if it has no column. */
  readonly fault?: { readonly row: number; readonly column?: number; readonly value: number };
}

export interface ResidentStart extends Units {
  /** Each iterate's x, or z in the dual form. All but the first solve Ax = 0. */
  readonly starts: readonly Float64Array[];
  readonly dual?: DualForm;
}

export interface ResidentSteps extends Stretch {
  /** In the dual form: whether to work z out from y after them, since rounding lets the two drift apart. */
  readonly renewsZ: boolean;
}

/** The steps of backends/kaczmarz.ts. With no start they go on from where they were. */
export interface ResidentStepper
  extends Stepper<ResidentStart | undefined, ResidentSteps, KaczmarzReport, Float64Array[]> {
  readonly pairs: number;
}

export interface ResidentMatrix {
  readonly structure: Structure;
  describe(): EngineInfo;
  /** Pairs in a step of 2SRK, if A has enough rows. */
  readonly pairs: number;
  /** Throws unless the device can use that many floats of the buffer. */
  checkBuffer(name: string, buffer: GPUBuffer, floats: number): Promise<void>;
  /** Poses a right-hand side. It reads A again too, which the caller's shaders may have rewritten. */
  survey(b: Float32Array | BufferColumn, roots?: Float32Array): Promise<Survey>;
  readonly lsqr: DeviceLsqr;
  /** Good until the next call. */
  openSteps(job: KaczmarzJob): Promise<ResidentStepper>;
  write(x: Float32Array, out: BufferColumn): Promise<void>;
  /** Makes the buffers for readbacks that later solves could want. */
  reserve(readsEachWindow: boolean): void;
  close(): void;
}
