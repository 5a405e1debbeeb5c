import surveyKernel from '../../../shaders/kernels/survey.wgsl';
import { FLOAT32_RANGE } from '../../core/float32.ts';
import { floatCount } from '../../core/matrix.ts';
import type { ResidentMatrix, Survey } from '../resident.ts';
import { boundTo } from './buffers.ts';
import { openKernel } from './kernels.ts';
import type { LsqrKernels } from './lsqr.ts';
import { rawProgram } from './programs.ts';
import type { Dispatch } from './resources.ts';
import type { DeviceRows } from './system.ts';

/** Sizes from shaders/kernels/survey.wgsl. */
const FINDINGS = { floats: 20, fault: 16, shortest: 19 };
const [TOO_LARGE] = new Uint32Array(Float32Array.of(FLOAT32_RANGE.most).buffer);
const NONE = 2 ** 32 - 1;
/** Each team's findings are read back, so there are few teams, and each reads far more than it reports. */
const TEAMS = { most: 1024, leastFloats: 2 ** 14 };

function sumUp(bytes: ArrayBuffer): Survey {
  const [floats, words] = [new Float32Array(bytes), new Uint32Array(bytes)];
  const squares = [0, 0, 0, 0];
  let [shortestRow, first] = [Infinity, FINDINGS.fault];
  for (let at = 0; at < floats.length; at += FINDINGS.floats) {
    for (let i = 0, k = at; i < 4; i++, k += 4)
      squares[i] += floats[k] * 2 ** -160 + floats[k + 1] + floats[k + 2] * 2 ** 160;
    shortestRow = Math.min(shortestRow, floats[at + FINDINGS.shortest]);
    if (words[at + FINDINGS.fault] < words[first]) first = at + FINDINGS.fault;
  }
  const [frobenius, rhsNorm, unweightedRhsNorm, unitRowRhsNorm] = squares.map(Math.sqrt);
  const [row, column] = words.subarray(first);
  const fault =
    row === NONE
      ? undefined
      : { row, column: column === NONE ? undefined : column, value: floats[first + 2] };
  return { frobenius, shortestRow, rhsNorm, unweightedRhsNorm, unitRowRhsNorm, fault };
}

export async function openSurvey(
  system: DeviceRows,
  { pieces, records }: LsqrKernels,
): Promise<{ survey: ResidentMatrix['survey']; readBytes: number }> {
  const { resources, structure, layout, count } = system;
  const teams = Math.min(TEAMS.most, count, Math.ceil((floatCount(structure) + count) / TEAMS.leastFloats));
  const groups = Math.ceil(teams / layout.teams);
  const [run, readBytes] = [
    Math.ceil(count / groups / layout.teams),
    4 * FINDINGS.floats * groups * layout.teams,
  ];
  const [settings, ownRhs, roots, findings] = resources.guard(() => [
    resources.buffer('uniform', 16),
    ...[4 * count * structure.parts, 4 * count, readBytes].map((bytes) => resources.buffer('storage', bytes)),
  ]);
  const kernel = await openKernel(resources, rawProgram(system, [...pieces, surveyKernel], { TOO_LARGE }), [
    system.bindings,
    [settings, undefined, ownRhs, roots, findings],
    [records],
  ]);
  const kernelFor = boundTo((rhs) => kernel.rebound(1, 2, rhs));

  const survey: ResidentMatrix['survey'] = async (b, givenRoots) => {
    const { buffer, index, columns } =
      b instanceof Float32Array ? { buffer: ownRhs, index: 0, columns: structure.parts } : b;
    resources.guard(() => {
      resources.write(settings, Uint32Array.of(run, index, columns, Number(givenRoots !== undefined)));
      if (b instanceof Float32Array) resources.write(ownRhs, b);
      if (givenRoots) resources.write(roots, givenRoots);
    });
    const dispatch: Dispatch = (pass) => kernelFor(buffer, count * columns).dispatch(pass, groups);
    return sumUp((await resources.submit({ dispatch, read: { buffer: findings, bytes: readBytes } })).bytes);
  };
  return { survey, readBytes };
}
