// Draws pictures in grey, and plays the frames of a solve slowly enough to be seen.
import { greyRange } from '../../plot/greys.ts';
import { duration, element, prefersStillness, setText } from '../dom.ts';
import type { Frame, Picture } from './job.ts';

/** A solve can be over in a blink, so each frame stays this long. The time that is shown is the solve's own. */
const FRAME_MS = 90;
/** Frames that wait beyond this many are passed over, so the picture never lags far. */
const MAX_WAITING = 24;

export function drawPicture(id: string, { width, values }: Picture): void {
  const height = values.length / width;
  const canvas = Object.assign(element<HTMLCanvasElement>(id), { width, height });
  const [least, most] = greyRange(values);
  const range = most - least;
  const pixels = new Uint8ClampedArray(4 * values.length).map((_, k) =>
    k % 4 === 3 ? 255 : (255 * (values[k >> 2] - least)) / range,
  );
  canvas.getContext('2d')?.putImageData(new ImageData(pixels, width), 0, 0);
}

export class Screen {
  private waiting: { frame: Frame; onShown?: () => void }[] = [];
  private timer?: number;
  private isHurried = false;

  /** `onShown` runs once the frame is on the screen. */
  add(frame: Frame, onShown?: () => void): void {
    this.waiting.push({ frame, onShown });
    if (this.timer === undefined) this.play();
  }

  /** From now on, shows only the latest frame. */
  hurry(): void {
    this.isHurried = true;
  }

  reset(): void {
    clearTimeout(this.timer);
    [this.waiting, this.timer, this.isHurried] = [[], undefined, false];
  }

  private play(): void {
    this.waiting = this.waiting.slice(this.isHurried || prefersStillness() ? -1 : -MAX_WAITING);
    const next = this.waiting.shift();
    this.timer = next && window.setTimeout(() => this.play(), FRAME_MS);
    if (!next) return;
    const { image, passes, milliseconds } = next.frame;
    drawPicture('image', image);
    setText('scan-passes', passes.toFixed(passes < 100 ? 1 : 0));
    setText('scan-time', duration(milliseconds));
    next.onShown?.();
  }
}
