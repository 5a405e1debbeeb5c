import { type Axes, convergencePlot } from '../../plot/convergence.ts';
import type { Curve } from '../../plot/curves.ts';
import { svgFile } from '../../plot/figure.ts';
import { prefersStillness } from '../dom.ts';

/** Most races end in a blink, so they are drawn over at least this long. */
const REVEAL_MS = 1200;

interface Drawing {
  readonly title: string;
  readonly axes: Axes;
  readonly curves: Curve[];
}

export class Chart {
  private drawing?: Drawing;
  private revealFrom = 0;
  private frame = 0;
  private width = 0;

  constructor(private readonly container: HTMLElement) {
    new ResizeObserver(() => container.clientWidth !== this.width && this.schedule()).observe(container);
  }

  /** With `reveal`, the curves start to grow from the left. */
  show(drawing: Drawing | undefined, reveal = false): void {
    this.drawing = drawing;
    if (reveal && !prefersStillness()) this.revealFrom = performance.now();
    this.schedule();
  }

  toSvgFile(): string {
    return this.drawing
      ? svgFile(
          convergencePlot({ document, title: this.drawing.title }, this.drawing.axes, this.drawing.curves),
        )
      : '';
  }

  private schedule(): void {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  private draw(): void {
    if (!this.drawing) {
      this.container.replaceChildren();
      return;
    }
    const { title, axes, curves } = this.drawing;
    const share = (performance.now() - this.revealFrom) / REVEAL_MS;
    const xShown = this.revealFrom > 0 && share < 1 && axes.xMax ? share * axes.xMax : undefined;
    this.width = this.container.clientWidth;
    const width = this.width || 720;
    const frame = { document, title, width, height: Math.min(420, Math.max(320, 0.55 * width)) };
    this.container.replaceChildren(convergencePlot(frame, { ...axes, xShown }, curves));
    if (xShown !== undefined) this.schedule();
  }
}
