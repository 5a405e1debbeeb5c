import * as Plot from '@observablehq/plot';
import type { Curve } from './curves.ts';
import { COLORS, type Frame, figure, STROKES } from './figure.ts';

export interface Axes {
  readonly xLabel: string;
  readonly yLabel: string;
  /** Holds the axis still while a run is drawn. */
  readonly xMax?: number;
  /** Hides what lies to the right of this. */
  readonly xShown?: number;
}

/** The measured curves set the frame, if there are any. */
function framing(curves: readonly Curve[]): readonly Curve[] {
  const measured = curves.filter((curve) => !curve.dashed);
  return measured.length > 0 ? measured : curves;
}

/** Whole decades that hold the curves. */
function decades(curves: readonly Curve[]): [number, number] {
  let [low, high] = [Infinity, 0];
  for (const { mean, min = mean, max = mean } of curves) {
    for (const value of [mean, min, max].flatMap((series) => Array.from(series))) {
      if (value > 0 && Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  if (high === 0) return [-1, 0];
  const top = Math.ceil(Math.log10(high) - 0.01);
  return [Math.min(Math.floor(Math.log10(low)), top - 1), top];
}

/** A log-linear plot. An error of exactly zero is drawn on the bottom edge. */
export function convergencePlot(frame: Frame, axes: Axes, curves: readonly Curve[]): SVGSVGElement {
  const [bottom, top] = decades(framing(curves));
  const onScale = (values: ArrayLike<number>): number[] =>
    Array.from(values, (v) => Math.max(v, 10 ** bottom));
  const every = Math.ceil((top - bottom) / 9);
  const ticks = Array.from(
    { length: Math.floor((top - bottom) / every) + 1 },
    (_, i) => 10 ** (top - i * every),
  );
  const colored = curves.map((curve, i) => ({
    ...curve,
    x: curve.x.filter((x) => x <= (axes.xShown ?? x)),
    stroke: curve.dashed ? ('dashed' as const) : ('solid' as const),
    color: curve.isLeading ? 'currentColor' : COLORS[(curve.color ?? i) % COLORS.length],
  }));
  const xMax = axes.xMax ?? (Math.max(...framing(curves).map(({ x }) => x.at(-1) ?? 0), 0) || 1);

  return figure(frame, colored, {
    x: {
      label: axes.xLabel,
      domain: [0, xMax],
      ticks: Math.floor((frame.width ?? 720) / 110),
      // As 2M: in full, the last would not fit the margin.
      tickFormat: xMax >= 1e6 ? '~s' : undefined,
      labelAnchor: 'center',
      labelArrow: 'none',
    },
    y: {
      label: axes.yLabel,
      labelAnchor: 'center',
      labelArrow: 'none',
      type: 'log',
      domain: [10 ** bottom, 10 ** (top + 0.1)],
      ticks,
      tickFormat: (value: number) => value.toExponential(0).replace('e+', 'e'),
      grid: true,
    },
    marks: [
      ...colored.map(({ x, min, max, color }) =>
        min && max
          ? Plot.areaY(x, { x, y1: onScale(min), y2: onScale(max), fill: color, fillOpacity: 0.2 })
          : null,
      ),
      ...colored.map(({ x, mean, color, dashed, stroke }) =>
        Plot.line(x, {
          x,
          y: dashed ? Array.from(mean) : onScale(mean),
          stroke: color,
          strokeWidth: dashed ? 1.5 : 2.2,
          strokeDasharray: STROKES[stroke].dashes,
          clip: dashed,
        }),
      ),
      Plot.frame({ strokeOpacity: 0.3 }),
    ],
  });
}
