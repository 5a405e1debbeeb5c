import { convergencePlot } from '../plot/convergence.ts';
import { type Frame, svgFile } from '../plot/figure.ts';
import { element, type Files, prefersStillness } from './dom.ts';
import type { Step } from './jobs.ts';

/** Most races end in a blink, so they are drawn over at least this long. */
const REVEAL_MS = 1200;

export interface Drawing {
  readonly title: string;
  readonly subtitle?: string;
  /** `shown` grows to 1 from the time that a new `source` is first drawn. */
  plot(frame: Frame, shown: number): SVGSVGElement;
  readonly source?: object;
}

/** A solve as far as it has come, with a curve for each stage. */
export function stepsDrawing(title: string, yLabel: string, steps: readonly Step[]): Drawing {
  const curves = [...new Set(steps.map(({ method }) => method))].map((method) => {
    const own = steps.filter((step) => step.method === method);
    return {
      label: method === 'angles' ? 'Kaczmarz, an angle at a time' : method.toUpperCase(),
      x: own.map(({ passes }) => passes),
      mean: own.map((step) => step.level),
    };
  });
  return {
    title,
    plot: (frame) => convergencePlot(frame, { xLabel: 'Passes over A', yLabel }, curves),
  };
}

export class Chart {
  private readonly container: HTMLElement;
  private drawing?: Drawing;
  private revealFrom = -Infinity;
  private frame = 0;
  private width = 0;

  constructor(id: string) {
    this.container = element(id);
    new ResizeObserver(() => this.container.clientWidth !== this.width && this.schedule()).observe(
      this.container,
    );
  }

  show(drawing: Drawing | undefined): void {
    if (drawing?.source !== this.drawing?.source)
      this.revealFrom = drawing?.source && !prefersStillness() ? performance.now() : -Infinity;
    this.drawing = drawing;
    this.schedule();
  }

  /** The drawing as an SVG file, if there is one. */
  files(name: string): Files | undefined {
    const { drawing } = this;
    return drawing && (() => ({ [name]: [svgFile(drawing.plot({ document, ...drawing }, 1))] }));
  }

  private schedule(): void {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  private draw(): void {
    const { drawing, container } = this;
    const shown = Math.min(1, (performance.now() - this.revealFrom) / REVEAL_MS);
    this.width = container.clientWidth;
    const width = this.width || 720;
    const frame = { document, width, height: Math.min(420, Math.max(320, 0.55 * width)) };
    container.replaceChildren(...(drawing ? [drawing.plot({ ...frame, ...drawing }, shown)] : []));
    if (drawing && shown < 1) this.schedule();
  }
}
