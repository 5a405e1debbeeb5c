// The plotting libraries are slow to load, so only a command that plots does so.
import type { Axes } from '../plot/convergence.ts';
import type { Curve } from '../plot/curves.ts';
import type { Frame } from '../plot/figure.ts';
import { saveFile } from './files.ts';
import { note } from './terminal.ts';

export async function saveFigure(
  path: string | undefined,
  title: string,
  subtitle: string,
  draw: (frame: Frame) => Promise<SVGSVGElement>,
): Promise<void> {
  if (path === undefined) return;
  const [{ svgFile }, { blankDocument }] = await Promise.all([
    import('../plot/figure.ts'),
    import('../plot/headless.ts'),
  ]);
  await saveFile(path, svgFile(await draw({ document: blankDocument(), title, subtitle })));
  note(`Wrote ${path}`);
}

export function savePlot(
  path: string | undefined,
  title: string,
  subtitle: string,
  axes: Axes,
  curves: Curve[],
): Promise<void> {
  return saveFigure(path, title, subtitle, async (frame) =>
    (await import('../plot/convergence.ts')).convergencePlot(frame, axes, curves),
  );
}
