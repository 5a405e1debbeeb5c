// What runs a job, and the settings that it reads.
import type { Precision } from '../core/precision.ts';

export const KERNELS = ['subgroup', 'workgroup', 'thread'] as const;
export type Kernel = (typeof KERNELS)[number];

/** What ran a job. */
export interface BackendInfo {
  name: 'webgpu' | 'cpu' | 'reference';
  adapter: string;
  /** False only on a hardware GPU. */
  software: boolean;
  kernel: string;
  /** Why this back end ran. */
  reason: string;
}

export type EngineInfo = Omit<BackendInfo, 'reason'>;

/** Milliseconds that a WebGPU job spent: on the device for `kernel`, and on the host for the others. */
export interface Profile {
  draw?: number;
  upload?: number;
  kernel?: number;
  readback?: number;
}

/** Each back end reads the settings that apply to it. */
export interface EngineOptions {
  readonly device?: GPUDevice;
  readonly kernel?: Kernel;
  readonly rowGenerator?: 'auto' | 'host' | 'device';
  readonly precision?: Precision;
  readonly threads?: number;
  readonly pairs?: number;
  /** The right-hand sides of a solve, if they are known. */
  readonly columns?: number;
}
