// What a race or a solve shows, and what it offers to save.
import type { SolveResult } from '../../index.ts';
import { STATUS_MEANINGS, warningsFor } from '../../io/results/status.ts';
import { solveHistoryTable, vectorTable, writeTable } from '../../io/write.ts';
import { convergencePlot } from '../../plot/convergence.ts';
import { solveCurves } from '../../plot/curves.ts';
import { Chart, type Drawing, stepsDrawing } from '../chart.ts';
import { BACKEND_NAMES, count, duration, element, type Files, offerFiles, setText } from '../dom.ts';
import type { Run, Words } from '../view.ts';
import type { Race, RaceFound, RaceTask, SystemFacts } from './job.ts';
import { curveOf, summaryOf, tableOf } from './lanes.ts';
import { forecastAbove, showOutlook } from './outlook.ts';

interface Outcome {
  /** Said once the job is done. */
  summary?: string;
  drawing?: Drawing;
  histories?: Files;
  /** Only a solve has one. The iterates of a race are no answer. */
  x?: Files;
}

const chart = new Chart('plot');

function ofRace(
  task: Race,
  { title, hasSolution }: SystemFacts,
  { lanes, outlook }: Partial<RaceFound>,
): Outcome {
  if (!lanes) return {};
  const [metric, xMax] = [hasSolution ? 'error' : 'residual', 2 * task.iterations];
  const axes = { xLabel: 'Rows used', yLabel: `Relative ${metric}`, xMax };
  const curves = [
    ...lanes.map(curveOf),
    ...(outlook && task.methods.includes('2srk') ? forecastAbove(outlook) : []),
  ];
  const isComplete = lanes[task.methods.length - 1]?.milliseconds !== undefined;
  return {
    summary: isComplete ? summaryOf(lanes, task, metric) : 'Cancelled. The plot shows what was done.',
    drawing: {
      title,
      source: task,
      plot: (frame, shown) =>
        convergencePlot(frame, { ...axes, xShown: shown < 1 ? shown * xMax : undefined }, curves),
    },
    histories: () => ({ 'histories.csv': tableOf(lanes, metric) }),
  };
}

function solveSummary(result: SolveResult, cols: number): string {
  const { status, relativeResidual, errorEstimate, stages, outliers, backend } = result;
  const steps = stages
    .filter(({ iterations }) => iterations > 0)
    .map(
      ({ method, iterations, backend: place }) =>
        `${count(iterations)} ${method.toUpperCase()} ${iterations === 1 ? 'step' : 'steps'} on ${BACKEND_NAMES[place]}`,
    );
  const time = duration(stages.reduce((sum, { milliseconds }) => sum + milliseconds, 0));
  return [
    `Status ${status}: ${STATUS_MEANINGS[status]}.`,
    `The relative residual is ${relativeResidual.toExponential(1)}, after ${steps.join(', then ') || 'no steps'}, in ${time}.`,
    ...(errorEstimate === null
      ? []
      : [`The relative error of x is estimated at ${errorEstimate.toExponential(1)}.`]),
    ...(outliers.length > 0 ? [`Rows left out as corrupt: ${count(outliers.length)}.`] : []),
    ...(backend.name === 'webgpu' && stages.every((stage) => stage.backend !== 'webgpu')
      ? ['A GPU would not have helped with this system.']
      : []),
    ...warningsFor(result, cols),
  ].join(' ');
}

function ofSolve({ title, rows, cols }: SystemFacts, { steps, result }: Partial<RaceFound>): Outcome {
  if (!result) return { drawing: steps && stepsDrawing(title, '‖Ax − b‖', steps) };
  const axes = { xLabel: 'Rows used', yLabel: '‖Ax − b‖' };
  // The file's name outlives the words on the screen.
  const name = result.converged ? 'x.csv' : `x-${result.status}.csv`;
  return {
    summary: solveSummary(result, cols),
    drawing: { title, plot: (frame) => convergencePlot(frame, axes, solveCurves(result, rows)) },
    histories: () => ({ 'history.csv': writeTable(solveHistoryTable(result), 'csv') }),
    x: () => ({ [name]: writeTable(vectorTable(result.x), 'csv') }),
  };
}

function outcomeOf({ task, found }: Run<RaceTask, RaceFound>): Outcome {
  if (!found.system) return {};
  return task.action === 'race' ? ofRace(task, found.system, found) : ofSolve(found.system, found);
}

export function showRun(run?: Run<RaceTask, RaceFound>): Words | undefined {
  const { summary = '', drawing, histories, x } = run ? outcomeOf(run) : {};
  const { outlook, fraction = 0, system, steps, result } = run?.found ?? {};
  const isDone = run?.phase === 'done';
  const stage = result ? result.stages.at(-1) : steps?.at(-1);
  setText('backend', BACKEND_NAMES[stage?.backend ?? run?.task.backend ?? 'auto']);
  showOutlook(outlook);
  chart.show(drawing);
  Object.assign(element('progress'), { hidden: !run, value: fraction });
  offerFiles('save-x', isDone ? x : undefined);
  offerFiles('save-histories', isDone ? histories : undefined);
  offerFiles('save-plot', isDone ? chart.files('plot.svg') : undefined);
  const doing = run?.task.action === 'race' ? 'Racing…' : 'Solving…';
  return run && { status: isDone ? summary : doing, notes: system?.notes };
}
