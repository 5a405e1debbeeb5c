// The walks of rays.ts in WebAssembly, with the image's lines cut into bands for threads to share.

import { SCAN_KERNELS } from '../../build/scan-kernels.ts';
import { type Arena, withArena } from '../backends/cpu/arena.ts';
import { MAX_TASKS, type Task } from '../backends/cpu/board.ts';
import { cpuInfo, sharingThreads } from '../backends/cpu/crew.ts';
import type { Address, Band, Call } from '../backends/cpu/kernels.ts';
import type { Geometry } from './geometry.ts';
import type { Walker } from './host-stepper.ts';
import { MARGIN, pad, paddedLength, RAY, rowLengthOf } from './rays.ts';
import { lanesFor } from './stepper.ts';

/** A band's part of a ray stays in the nearest cache, and is long enough to repay setting the ray up. */
const BAND_LINES = 64;
/** What four slices at once may take. */
const MAX_BYTES = 2 ** 28;

export function cpuWalker(geometry: Geometry, slices: number, threads?: number): Promise<Walker> {
  const { size, detectors } = geometry;
  const lanes = lanesFor(geometry, slices, MAX_BYTES);
  const [cellBytes, end] = [4 * lanes, MARGIN + size];
  const [rowBytes, imageBytes, sumBytes] = [rowLengthOf(size), paddedLength(size), detectors].map(
    (cells) => cells * cellBytes,
  );
  const bandLines = BAND_LINES * Math.ceil(size / BAND_LINES / MAX_TASKS);
  const bands = Array.from({ length: Math.ceil(size / bandLines) }, (_, i) => [
    MARGIN + i * bandLines,
    Math.min(end, MARGIN + (i + 1) * bandLines),
  ]);

  function open(arena: Arena): Walker {
    const [zAt, xAt, lowerAt, upperAt] = [0, 1, 2, 3].map(() => arena.allocate(imageBytes));
    const [raysAt, sumsAt] = [8 * RAY.floats * detectors, bands.length * sumBytes].map((bytes) =>
      arena.allocate(bytes),
    );
    const floats = (at: Address, bytes: number): Float32Array => arena.view(Float32Array, at, bytes / 4);
    const [table, partials] = [
      arena.floats(raysAt, RAY.floats * detectors),
      floats(sumsAt, bands.length * sumBytes),
    ];
    /** The bytes from one row of bounds to the next, if there are any. */
    let boundsBytes: number | undefined;

    /** The rays of a fan can be of both kinds. */
    const kinds = (): boolean[] =>
      [true, false].filter((isSteep) => {
        for (let at = RAY.isSteep; at < table.length; at += RAY.floats)
          if (table[at] === Number(isSteep)) return true;
        return false;
      });
    const band = (isSteep: boolean, [from, to]: number[], image: Address): Band => [
      raysAt,
      detectors,
      isSteep,
      from,
      to,
      image,
      cellBytes,
      rowBytes,
    ];

    function clipBand(isSteep: boolean, lines: number[], step: number): Call {
      const [[top, bottom], [left, right]] = isSteep ? [lines, [MARGIN, end]] : [[MARGIN, end], lines];
      const [inImage, inBounds] = [
        top * rowBytes + left * cellBytes,
        (step ? top : MARGIN) * rowBytes + left * cellBytes,
      ];
      return [
        'clipRows',
        zAt + inImage,
        xAt + inImage,
        lowerAt + inBounds,
        upperAt + inBounds,
        bottom - top,
        (right - left) * cellBytes,
        rowBytes,
        step,
      ];
    }

    return {
      ...{ lanes, precision: 'f32', table, z: floats(zAt, imageBytes) },
      describe: () => cpuInfo('f32', arena.crew.threads),
      close: () => arena.close(),

      setBounds(bounds): void {
        boundsBytes = bounds && (bounds.lower.length > lanes ? rowBytes : 0);
        if (!bounds) return;
        arena.kernels.clear(xAt, imageBytes);
        for (const [at, values] of [
          [lowerAt, bounds.lower],
          [upperAt, bounds.upper],
        ] as const) {
          // Bounds of 0 keep the margin of x clear.
          const image = floats(at, boundsBytes ? imageBytes : (MARGIN + 1) * rowBytes).fill(0);
          if (boundsBytes) pad(values, size, image);
          else for (let j = MARGIN; j < end; j++) image.set(values, (MARGIN * rowBytes + j * cellBytes) / 4);
        }
      },

      project(sums): void {
        sums.fill(0);
        for (const isSteep of kinds()) {
          arena.crew.run(
            bands.map((lines, i): Task => {
              const walk: Call = [
                'projectBand',
                ...band(isSteep, lines, boundsBytes === undefined ? zAt : xAt),
                sumsAt + i * sumBytes,
              ];
              return boundsBytes === undefined ? [walk] : [clipBand(isSteep, lines, boundsBytes), walk];
            }),
          );
          for (let at = 0; at < partials.length; )
            for (let k = 0; k < sums.length; k++) sums[k] += partials[at++];
        }
      },

      backProject(multiples): void {
        partials.set(multiples);
        for (const isSteep of kinds())
          arena.crew.run(
            bands.map(
              (lines): Task => [['backProjectBand', ...band(isSteep, lines, zAt), sumsAt, MARGIN - 1, end]],
            ),
          );
      },
    };
  }

  return withArena(
    SCAN_KERNELS,
    4 * imageBytes + bands.length * sumBytes + 2 ** 20,
    open,
    bands.length > 2 ? sharingThreads(threads) : 1,
  );
}
