import * as Plot from '@observablehq/plot';
import type { Estimate } from '../trials/arrivals.ts';
import { COLORS, type Frame, figure, STROKES } from './figure.ts';

/** An estimate at each value of the swept parameter. One that is infinite is drawn as its lower limit. */
export interface Series {
  readonly label: string;
  readonly points: readonly (Estimate & { readonly x: number | string })[];
}

interface Axes {
  readonly xLabel: string;
  readonly yLabel: string;
  /** The values only name things, as seeds do. */
  readonly isNominal: boolean;
}

/** Pixels between series at one value, so that none hides another. */
const DODGE = 7;
/** Values nearer than this share of the axis cannot each have a label. */
const LEAST_GAP = 0.06;

/** Names keep the order that they came in. */
const inOrder = (a: number | string, b: number | string): number => Number(a) - Number(b) || 0;

/** The first of a linear, a logarithmic and an evenly spaced axis that keeps the values apart. */
function xScale(given: (number | string)[], isNominal: boolean): Plot.ScaleOptions {
  const values = given as number[];
  const areApart = (places: number[]): boolean =>
    places.every(
      (place, i) => i === 0 || place - places[i - 1] >= LEAST_GAP * (places[places.length - 1] - places[0]),
    );
  const ticks = values.filter((_, i) => i % Math.ceil(values.length * LEAST_GAP) === 0);
  const common = { ticks, tickFormat: String, inset: 30 };
  if (!isNominal && areApart(values)) return { ...common, type: 'linear' };
  if (!isNominal && values[0] > 0 && areApart(values.map(Math.log))) return { ...common, type: 'log' };
  return { ...common, type: 'point', domain: values };
}

/** Estimates with their intervals, on a logarithmic axis. */
export function sweepPlot(frame: Frame, axes: Axes, series: readonly Series[]): SVGSVGElement {
  const all = series.flatMap(({ points }) => points);
  const shown = all
    .flatMap(({ value, low, high }) => [value, low, high])
    .filter((y) => y > 0 && Number.isFinite(y));
  const [bottom, top] = shown.length > 0 ? [Math.min(...shown) / 1.5, Math.max(...shown) * 2] : [0.1, 10];
  const onScale = (y: number): number => Math.min(Math.max(y, bottom), top);
  const colored = series.map((each, i) => ({
    ...each,
    color: COLORS[i % COLORS.length],
    stroke: (['solid', 'dashed', 'dotted'] as const)[Math.floor(i / COLORS.length) % 3],
  }));
  const marks = colored.flatMap(({ points: unsorted, color, stroke }, i) => {
    const points = unsorted.toSorted((a, b) => inOrder(a.x, b.x));
    const common = {
      x: 'x',
      dx: (i - (series.length - 1) / 2) * Math.min(DODGE, 40 / series.length),
      stroke: color,
    };
    const known = points.filter(({ value }) => Number.isFinite(value));
    const limits = points.filter(({ value }) => !Number.isFinite(value));
    const y = ({ value }: Estimate): number => (Number.isFinite(value) ? onScale(value) : Number.NaN);
    const low = (point: Estimate): number => onScale(point.low);
    return [
      Plot.line(points, { ...common, y, strokeWidth: 1.5, strokeDasharray: STROKES[stroke].dashes }),
      Plot.ruleX(known, { ...common, y1: low, y2: ({ high }: Estimate) => onScale(high), marker: 'tick' }),
      Plot.dot(known, { ...common, y, fill: color, r: 2.5 }),
      Plot.link(limits, {
        ...common,
        y1: low,
        y2: (point: Estimate) => onScale(1.8 * low(point)),
        strokeWidth: 1.5,
        markerStart: 'tick',
        markerEnd: 'arrow',
        ariaDescription: 'lower limits',
      }),
    ];
  });
  const labels = { labelAnchor: 'center', labelArrow: 'none' } as const;
  const values = [...new Set(all.map(({ x }) => x))].sort(inOrder);
  return figure(frame, colored, {
    x: { ...xScale(values, axes.isNominal), ...labels, label: axes.xLabel },
    y: {
      ...labels,
      label: axes.yLabel,
      type: 'log',
      domain: [bottom, top],
      grid: true,
      tickFormat: bottom > 0.1 ? '~s' : '~e',
    },
    marks: [...marks, Plot.frame({ strokeOpacity: 0.3 })],
  });
}
