import type { Axes } from '../plot/convergence.ts';
import type { Curve } from '../plot/curves.ts';
import { saveFile } from './files.ts';
import { note } from './terminal.ts';

/** The plotting libraries are slow to load, so only a command that plots does so. */
export async function savePlot(
  path: string | undefined,
  title: string,
  subtitle: string,
  axes: Axes,
  curves: Curve[],
): Promise<void> {
  if (path === undefined) return;
  const [{ convergencePlot }, { svgFile }, { blankDocument }] = await Promise.all([
    import('../plot/convergence.ts'),
    import('../plot/figure.ts'),
    import('../plot/headless.ts'),
  ]);
  await saveFile(
    path,
    svgFile(convergencePlot({ document: blankDocument(), title, subtitle }, axes, curves)),
  );
  note(`Wrote ${path}`);
}
