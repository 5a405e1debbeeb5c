import * as Plot from '@observablehq/plot';
import { coherenceGain } from '../theory/rates.ts';
import { figure } from './figure.ts';

const PEAK = (Math.sqrt(5) - 1) / 2;
const LEVELS = [0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08];

/** Where D at δ = Δ crosses `level`, between a correlation at which it is below and the peak. */
function crossing(level: number, outside: number): number {
  let [below, above] = [outside, PEAK];
  while (Math.abs(above - below) > 1e-6) {
    const middle = (below + above) / 2;
    if (coherenceGain(middle, middle) < level) below = middle;
    else above = middle;
  }
  return above;
}

/** D over δ ≤ Δ. It is at least a level exactly where both lie in one interval, so each contour is a triangle. */
export function gainPlot(document: Document): SVGSVGElement {
  const contours = [0, ...LEVELS].map((level) => ({
    level,
    low: crossing(level, 0),
    high: crossing(level, 1),
  }));
  const subtitle = `Greatest, ${coherenceGain(PEAK, PEAK).toFixed(3)}, at δ = Δ = (√5 − 1)/2; contours every 0.01`;
  return figure({ document, title: 'The gain D of Theorem 1.1', subtitle }, [], {
    x: { label: 'δ, the least correlation', domain: [0, 1], labelAnchor: 'center', labelArrow: 'none' },
    y: { label: 'Δ, the greatest correlation', domain: [0, 1], labelAnchor: 'center', labelArrow: 'none' },
    color: { scheme: 'blues', domain: [-0.01, 0.12] },
    marks: [
      ...contours.map(({ level, low, high }) =>
        Plot.areaY([low, high], {
          x: [low, high],
          y1: [low, high],
          y2: high,
          fill: () => level,
          stroke: 'white',
          strokeWidth: 0.6,
        }),
      ),
      Plot.text(
        contours.filter((_, i) => i % 2 === 0 && i > 0),
        {
          x: 'low',
          y: 'low',
          text: ({ level }: { level: number }) => `D = ${level}`,
          textAnchor: 'start',
          dx: 4,
          dy: 10,
        },
      ),
      Plot.dot([[PEAK, PEAK]], { fill: 'currentColor', r: 4 }),
      Plot.frame({ strokeOpacity: 0.3 }),
    ],
  });
}
