import { convergencePlot } from '../../plot/convergence.ts';
import { boundCurves, type Curve, forecastCurve, trialCurve } from '../../plot/curves.ts';
import { gainPlot } from '../../plot/gain.ts';
import { geometryPlot } from '../../plot/geometry.ts';
import { blankDocument } from '../../plot/headless.ts';
import type { Section } from '../../plot/report.ts';
import type { Experiment, NoiseExperiment, Settings } from './experiments.ts';

const AXES = { xLabel: 'Rows used', yLabel: 'Relative error' };

export function drawSections(
  settings: Settings,
  experiments: Experiment[],
  noise?: NoiseExperiment,
): Section[] {
  const document = blankDocument();
  const plot = (c: number, subtitle: string, curves: Curve[]): SVGSVGElement =>
    convergencePlot(
      { document, title: `${settings.rows}×${settings.cols}, entries uniform on [${c}, 1]`, subtitle },
      AXES,
      curves,
    );
  const measured = ({ twoSubspace, rk }: Experiment | NoiseExperiment): Curve[] => [
    trialCurve('2SRK', twoSubspace, rk.mean[0]),
    trialCurve('RK', rk, rk.mean[0]),
  ];
  const perExperiment = (name: string, more: (experiment: Experiment) => Curve[]): Section['figures'] =>
    experiments.map((experiment) => {
      const { c, analysis } = experiment;
      const subtitle = `δ = ${analysis.delta.toFixed(4)}, Δ = ${analysis.Delta.toFixed(4)}; mean and range of ${settings.trials} trials`;
      return {
        name: `${name}-c${c}`,
        svg: plot(c, subtitle, [...measured(experiment), ...more(experiment)]),
      };
    });
  const noiseSection = (noisy: NoiseExperiment): Section => {
    const { switchAt = 0, iterations } = noisy.hybrid;
    const turn =
      switchAt < iterations
        ? `turns to RK after ${(2 * switchAt).toLocaleString('en')} rows`
        : 'never turns to RK';
    return {
      heading: 'Noise',
      text: '2SRK reaches its noise floor first, but close pairs magnify noise, so that floor is the higher one. The hybrid turns to RK when 2SRK stalls.',
      figures: [
        {
          name: 'noise',
          svg: plot(noisy.c, `Noise of ${noisy.noise} in each entry of b; the hybrid ${turn}`, [
            ...measured(noisy),
            trialCurve('Hybrid', noisy.hybrid, noisy.rk.mean[0]),
          ]),
        },
      ],
    };
  };

  return [
    {
      heading: 'Two rows at once',
      text: 'Between nearly parallel lines, each RK step gains little. One 2SRK step lands on their crossing. D is the gain that Theorem 1.1 can prove from δ and Δ alone.',
      figures: [
        { name: 'geometry', svg: geometryPlot(document) },
        { name: 'gain', svg: gainPlot(document) },
      ],
    },
    {
      heading: 'Convergence',
      text: 'Every trial has the same matrix and the same start. The methods are compared by rows used: one 2SRK step against two RK steps. The dashed line is the forecast for 2SRK, made from the matrix and the start alone. Float32 rounding stops the error near 1e-7.',
      figures: perExperiment('convergence', ({ analysis }) => [forecastCurve(analysis)]),
    },
    {
      heading: 'Bounds',
      text: 'Dashed lines bound the root mean square error of 2SRK. The sharp bound is the best that any one-step argument can give.',
      figures: perExperiment('bounds', ({ analysis, twoSubspace }) =>
        boundCurves(analysis, twoSubspace.steps),
      ),
    },
    ...(noise ? [noiseSection(noise)] : []),
  ];
}
