import * as Plot from '@observablehq/plot';
import { printable } from '../core/errors.ts';

/** Five of Okabe and Ito's colours, and four more. They stay apart on light or dark ground. */
export const COLORS: readonly string[] = [
  '#0072b2',
  '#d55e00',
  '#009e73',
  '#cc79a7',
  '#7b5cd6',
  '#56b4e9',
  '#8c6d31',
  '#a3b500',
  '#808080',
];

/** Kinds of line: the dashes of each, and how a legend shows it. */
export const STROKES = {
  solid: { dashes: undefined, sign: '——' },
  dashed: { dashes: '5 4', sign: '- - -' },
  dotted: { dashes: '1 3', sign: '·····' },
} as const;

interface LegendEntry {
  readonly label: string;
  readonly color: string;
  /** By default a solid line. */
  readonly stroke?: keyof typeof STROKES;
}

export interface Frame {
  readonly document: Document;
  readonly title: string;
  readonly subtitle?: string;
  readonly width?: number;
  readonly height?: number;
}

const SVG_NAMESPACE = 'http://www.w3.org/2000/svg';
const LINE_HEIGHT = 20;
const CHARACTER_WIDTH = 7.2;
const MARGIN = { left: 60, right: 24, bottom: 46 };

/** Flows the entries into lines. Plot's own legend is HTML, which a stand-alone SVG file cannot hold. */
function placeLegend(
  entries: readonly LegendEntry[],
  room: number,
): (LegendEntry & { x: number; line: number })[] {
  let [x, line] = [0, 0];
  return entries.map((entry) => {
    const width = (entry.label.length + 6) * CHARACTER_WIDTH;
    if (x > 0 && x + width > room) [x, line] = [0, line + 1];
    x += width;
    return { ...entry, x: x - width, line };
  });
}

/** A plot with its title and legend inside the SVG. Text is set as text, never parsed as markup. */
export function figure(
  frame: Frame,
  legend: readonly LegendEntry[],
  options: Plot.PlotOptions,
): SVGSVGElement {
  const { document, title, subtitle, width = 720, height = 440 } = frame;
  const placed = placeLegend(legend, width - 16);
  const headingLines = subtitle ? 2 : 1;
  const marginTop = (headingLines + (placed.at(-1)?.line ?? -1) + 1) * LINE_HEIGHT + 40;
  const text = (content: string, x: number, line: number, style: Plot.TextOptions = {}): Plot.Markish =>
    Plot.text([printable(content)], {
      frameAnchor: 'top-left',
      dx: x + 8 - (options.marginLeft ?? MARGIN.left),
      dy: line * LINE_HEIGHT + 10 - marginTop,
      ...style,
    });

  const svg = Plot.plot({
    document,
    width,
    // A long legend takes no room from the plot.
    height: height + Math.max(0, (placed.at(-1)?.line ?? 0) - 1) * LINE_HEIGHT,
    marginTop,
    marginLeft: MARGIN.left,
    marginRight: MARGIN.right,
    marginBottom: MARGIN.bottom,
    ...options,
    marks: [
      ...(options.marks ?? []),
      text(title, 0, 0, { fontSize: 15, fontWeight: 600 }),
      subtitle ? text(subtitle, 0, 1, { fillOpacity: 0.75 }) : null,
      ...placed.flatMap(({ label, color, stroke = 'solid', x, line }) => [
        text(STROKES[stroke].sign, x, headingLines + line, { fill: color, fontWeight: 900 }),
        text(label, x + 30, headingLines + line),
      ]),
    ],
  }) as SVGSVGElement;
  const label = document.createElementNS(SVG_NAMESPACE, 'title');
  label.textContent = printable(subtitle ? `${title}. ${subtitle}` : title);
  svg.prepend(label);
  svg.setAttribute('role', 'img');
  svg.setAttribute('font-size', '12');
  return svg;
}

/** The text of an SVG file. It has its own background, so it reads on a dark page too. */
export function svgFile(svg: SVGSVGElement): string {
  const copy = svg.cloneNode(true) as SVGSVGElement;
  const background = svg.ownerDocument.createElementNS(SVG_NAMESPACE, 'rect');
  for (const [name, value] of Object.entries({ width: '100%', height: '100%', fill: 'white' })) {
    background.setAttribute(name, value);
  }
  copy.prepend(background);
  copy.setAttribute('xmlns', SVG_NAMESPACE);
  copy.setAttribute('color', '#1a1a1a');
  // XML does not know this entity of HTML.
  return `${copy.outerHTML.replaceAll('&nbsp;', '&#160;')}\n`;
}
