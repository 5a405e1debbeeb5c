// The back end for a job on a stored matrix.

import { longestRow, type Structure } from '../core/matrix.ts';
import type { Backend } from './backend.ts';
import { type BackendOptions, type Choice, chooseBackend } from './choose.ts';
import type { Times } from './costs.ts';
import { cpuBackend, fitsCpuBackend } from './cpu/index.ts';
import type { EngineOptions } from './engine.ts';
import { referenceBackend } from './reference/index.ts';

export interface BackendChoice {
  readonly backend: Backend;
  readonly reason: string;
  onFailure?(error: unknown): Promise<BackendChoice | undefined>;
}

/** One team walks a whole row within one dispatch. A longer one could trip a watchdog. */
const MAX_ROW_LENGTH = 2 ** 18;

async function opened({ name, reason, onFailure }: Choice, options: EngineOptions): Promise<BackendChoice> {
  const open =
    name === 'webgpu'
      ? (await import('./webgpu/index.ts')).webgpuBackend
      : { cpu: cpuBackend, reference: referenceBackend }[name];
  return {
    backend: await open(options),
    reason,
    onFailure: onFailure && ((error) => onFailure(error).then((next) => next && opened(next, options))),
  };
}

/** `times` is absent for a job that has no use for a GPU. */
export async function selectBackend(
  options: BackendOptions & EngineOptions,
  matrix: Structure,
  times?: Times,
): Promise<BackendChoice> {
  const isLong = matrix.cols > MAX_ROW_LENGTH && longestRow(matrix) > MAX_ROW_LENGTH;
  const objection = isLong
    ? `a row has over ${MAX_ROW_LENGTH} entries, too many for one GPU dispatch`
    : undefined;
  return opened(
    await chooseBackend(options, { times, objection, isTooLargeForCpu: !fitsCpuBackend(matrix) }),
    options,
  );
}
