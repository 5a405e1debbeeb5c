import * as Plot from '@observablehq/plot';
import { COLORS, figure } from './figure.ts';

type Point = [number, number];

const ANGLES = [0.1, 0.36];
const START: Point = [9, 4.6];
const RK_STEPS = 12;

/** Two nearly parallel equations in the plane, whose lines cross at the origin. */
export function geometryPlot(document: Document): SVGSVGElement {
  const onLine = (angle: number, distance: number): Point => [
    distance * Math.cos(angle),
    distance * Math.sin(angle),
  ];
  const path = [START];
  for (let step = 0; step < RK_STEPS; step++) {
    const [angle, [x, y]] = [ANGLES[step % 2], path[step]];
    path.push(onLine(angle, x * Math.cos(angle) + y * Math.sin(angle)));
  }
  const legend = [
    { label: '2SRK: one step', color: COLORS[0] },
    { label: `RK: ${RK_STEPS} steps`, color: COLORS[1] },
  ];
  const origin: Point = [0, 0];
  // The two scales match, so that projections look like right angles.
  return figure({ document, title: 'Two equations, 15° apart' }, legend, {
    x: { domain: [-1, 11], axis: null },
    y: { domain: [-0.8, 5.12], axis: null },
    marks: [
      ...ANGLES.map((angle) => Plot.line([onLine(angle, -1), onLine(angle, 11)], { strokeOpacity: 0.5 })),
      Plot.line(path, { stroke: COLORS[1], strokeWidth: 2, marker: 'dot' }),
      Plot.line([START, origin], { stroke: COLORS[0], strokeWidth: 2, markerEnd: 'arrow' }),
      Plot.dot([START], { fill: 'currentColor', r: 4 }),
      Plot.text([START, origin], { text: ['start', 'solution'], dy: -16, fontSize: 13 }),
    ],
  });
}
