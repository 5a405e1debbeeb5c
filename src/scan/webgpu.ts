// The steps of stepper.ts on a GPU. Nothing larger than the sinogram and the image is uploaded.

import cellFour from '../../shaders/common/cell-four.wgsl';
import cellOne from '../../shaders/common/cell-one.wgsl';
import teamWorkgroup from '../../shaders/common/team-workgroup.wgsl';
import backProjectKernel from '../../shaders/kernels/back-project.wgsl';
import beginPassKernel from '../../shaders/kernels/begin-pass.wgsl';
import projectKernel from '../../shaders/kernels/project.wgsl';
import scanPiece from '../../shaders/steps/scan.wgsl';
import { backendInfo, describeAdapter, liveDevice, maxBindingBytes } from '../backends/webgpu/device.ts';
import { WORKGROUP_SIZE } from '../backends/webgpu/layout.ts';
import { BoundKernel, pipelineFor } from '../backends/webgpu/pipelines.ts';
import { openWith, Resources } from '../backends/webgpu/resources.ts';
import { requireMemory } from '../core/memory.ts';
import { maxAbs } from '../core/vector.ts';
import { type Geometry, rayCount } from './geometry.ts';
import { overlapsOf } from './rays.ts';
import {
  lanesFor,
  PHASES,
  type ScanReport,
  type ScanState,
  type ScanStepper,
  type ScanSteps,
  talliesOf,
} from './stepper.ts';

/** Planes and sizes from shaders/steps/scan.wgsl. */
const IMAGES = { anchor: 3, lower: 4, upper: 5, planes: 6 };
const ON_RAYS = { y: 0, rhs: 2, weights: 3, planes: 4 };
const [CURSOR_BYTES, VIEW_WORDS, NONE] = [16, 4, 2 ** 32 - 1];
/** Stands for infinity, which a shader need not know. */
const FAR = 1e30;

/**
 * A step should touch this many pixels, or starting its two dispatches takes longer than they do. But more angles in a
 * step need more passes, so a pass keeps some steps.
 */
const STEP = { pixels: 2 ** 20, mostAngles: 8, leastInPass: 16 };

function anglesPerStepOf({ size, angles }: Geometry): number {
  return Math.max(
    1,
    Math.floor(Math.min(STEP.pixels / size ** 2, STEP.mostAngles, angles.length / STEP.leastInPass)),
  );
}

async function gpuStepper(resources: Resources, geometry: Geometry, slices: number): Promise<ScanStepper> {
  const { device } = resources;
  const { size, detectors, angles, pitch, axis, curvature } = geometry;
  const [pixels, rays, anglesPerStep] = [size * size, rayCount(geometry), anglesPerStepOf(geometry)];
  const lanes = lanesFor(geometry, slices, maxBindingBytes(device));
  const [cellBytes, slots] = [4 * lanes, anglesPerStep * detectors];
  const sizes = {
    images: IMAGES.planes * pixels * cellBytes,
    onRays: (ON_RAYS.planes * rays + slots) * cellBytes,
    views: 4 * VIEW_WORDS * (angles.length + anglesPerStep),
    work: CURSOR_BYTES + 4 * slots * cellBytes,
    overlaps: 4 * rays,
  };
  requireMemory(
    'This scan on the GPU',
    Math.max(sizes.images, sizes.onRays),
    "Lower 'size', or use another back end.",
    maxBindingBytes(device),
  );
  // Barriers are ruinous on a software driver.
  const team = describeAdapter(device).software ? { LANES: 1, TEAMS: 16 } : { LANES: 8, TEAMS: 8 };
  const constants = { ...team, ANGLES: anglesPerStep, GROUP_SIZE: WORKGROUP_SIZE.hardware };
  const pieces = [lanes === 4 ? cellFour : cellOne, teamWorkgroup, scanPiece];
  const pipelines = await Promise.all(
    [beginPassKernel, projectKernel, backProjectKernel].map((kernel) =>
      pipelineFor(device, { pieces: [...pieces, kernel], constants }),
    ),
  );
  const overlaps = overlapsOf(geometry);
  const buffers = resources.guard(() => [
    resources.buffer('uniform', 48),
    ...Object.values(sizes).map((bytes) => resources.buffer('storage', bytes)),
  ]);
  const [scan, images, onRays, views, work] = buffers;
  const [beginPass, projectRays, backProjectRays] = resources.guard(() => {
    resources.write(buffers[5], overlaps);
    return [3, 6, 5].map((used, i) => new BoundKernel(device, pipelines[i], [buffers.slice(0, used)]));
  });
  let settings = { squaredDamping: 0, boundsStep: 0 };

  function writeSteps({ phase, angles: indices, momentum }: ScanSteps): void {
    const words = new Uint32Array(
      VIEW_WORDS * anglesPerStep * Math.ceil(indices.length / anglesPerStep),
    ).fill(NONE);
    const floats = new Float32Array(words.buffer);
    for (const [i, index] of indices.entries()) {
      floats.set([Math.cos(angles[index]), Math.sin(angles[index])], VIEW_WORDS * i);
      words[VIEW_WORDS * i + 2] = index;
    }
    resources.write(views, words);
    resources.write(scan, Uint32Array.of(size, detectors, rays, PHASES.indexOf(phase), settings.boundsStep));
    resources.write(scan, Float32Array.of(pitch, axis, curvature, settings.squaredDamping, momentum), 20);
  }

  return {
    ...{ lanes, anglesPerStep, precision: 'f32', largestOverlap: anglesPerStep * maxAbs(overlaps) },
    inFlight: 4,
    isRemote: true,
    describe: () => backendInfo(device, team.LANES > 1 ? 'workgroup' : 'thread'),
    close: () => resources.destroy(),

    load(start): void {
      if (!start) return;
      const {
        bounds = { lower: new Float32Array(lanes).fill(-FAR), upper: new Float32Array(lanes).fill(FAR) },
      } = start;
      settings = { squaredDamping: start.squaredDamping, boundsStep: Number(bounds.lower.length > lanes) };
      resources.guard(() => {
        for (const name of ['y', 'rhs', 'weights'] as const)
          resources.write(onRays, start[name], ON_RAYS[name] * rays * cellBytes);
        resources.write(
          images,
          start.anchor ?? new Float32Array(lanes * pixels),
          IMAGES.anchor * pixels * cellBytes,
        );
        for (const side of ['lower', 'upper'] as const)
          resources.write(
            images,
            bounds[side].map((value) => Math.max(-FAR, Math.min(FAR, value))),
            IMAGES[side] * pixels * cellBytes,
          );
      });
    },

    async advance(steps): Promise<ScanReport> {
      resources.guard(() => writeSteps(steps));
      const { bytes, milliseconds } = await resources.submit({
        clear: [steps.startsWindow ? [work] : [work, 0, CURSOR_BYTES]],
        dispatch(pass): void {
          if (steps.startsWindow && steps.phase !== 'measure')
            beginPass.dispatchMany(pass, Math.ceil(Math.max(pixels, rays) / constants.GROUP_SIZE));
          for (let step = steps.from; step < steps.to; step++) {
            projectRays.dispatch(pass, Math.ceil(detectors / team.TEAMS), anglesPerStep);
            // While it only measures, this just moves on to the next step.
            if (steps.phase === 'measure') backProjectRays.dispatch(pass, 1);
            else backProjectRays.dispatch(pass, Math.ceil(size / constants.GROUP_SIZE), size);
          }
        },
        read: { buffer: work, bytes: sizes.work },
      });
      return { tallies: talliesOf(new Float32Array(bytes, CURSOR_BYTES), lanes), milliseconds };
    },

    async read(): Promise<ScanState> {
      const read = { buffer: images, bytes: pixels * cellBytes };
      const { bytes } = await resources.submit({ read, also: { buffer: onRays, bytes: rays * cellBytes } });
      return {
        x: () => new Float32Array(bytes, 0, lanes * pixels),
        y: () => new Float32Array(bytes, read.bytes),
      };
    },
  };
}

export async function openGpuStepper(
  geometry: Geometry,
  slices: number,
  device?: GPUDevice,
): Promise<ScanStepper> {
  return openWith(new Resources(await liveDevice(device)), (resources) =>
    gpuStepper(resources, geometry, slices),
  );
}
