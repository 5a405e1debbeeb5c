import type { Analysis, SolveResult, TrialResult } from '../index.ts';
import { STATUS_MEANINGS, warningsFor } from '../io/results/status.ts';
import { type Pieces, solveHistoryTable, trialHistoryTable, vectorTable, writeTable } from '../io/write.ts';
import { type History, solveCurves, trialCurve } from '../plot/curves.ts';
import { Chart } from './chart.ts';
import { download, element, setText } from './dom.ts';
import type { SystemFacts, Task, Update } from './messages.ts';

type Files = () => Record<string, Pieces>;

const chart = new Chart(element('plot'));
const count = (value: number): string => value.toLocaleString('en');

function offer(x?: Files, histories?: Files): void {
  const plot = histories && ((): Record<string, Pieces> => ({ 'plot.svg': [chart.toSvgFile()] }));
  for (const [id, files] of Object.entries({ 'save-x': x, 'save-histories': histories, 'save-plot': plot })) {
    const button = element<HTMLButtonElement>(id);
    button.disabled = !files;
    button.onclick = () => {
      for (const [name, pieces] of Object.entries(files?.() ?? {})) download(name, pieces);
    };
  }
}

function prediction(analysis: Analysis): string {
  const { rankDeficient, rank, cols, iterations, estimated } = analysis;
  if (rankDeficient) return `A has rank ${rank} of ${cols}, so no bound promises convergence.`;
  const bounds = `Cutting the error a millionfold takes at most ${count(2 * iterations.sharp)} rows with 2SRK, and ${count(2 * iterations.rk)} with RK.`;
  return `Each two rows multiply the mean squared error by the rate, or by less. ${bounds}${estimated ? ' Estimated from a sample of the pairs.' : ''}`;
}

function showAnalysis(analysis: Analysis | undefined, otherwise: string): void {
  const { delta, Delta, rates } = analysis ?? {};
  for (const [id, value] of Object.entries({ delta, Delta })) setText(id, value?.toFixed(4) ?? '–');
  for (const [id, value] of Object.entries({ rate: rates?.sharp, 'rk-rate': rates?.rk }))
    setText(id, value?.toFixed(7) ?? '–');
  setText('prediction', analysis ? prediction(analysis) : otherwise);
}

function setBusy(busy: boolean, status: string): void {
  const cancel = element<HTMLButtonElement>('cancel');
  // A disabled button drops the keyboard's focus.
  if (!busy && document.activeElement === cancel) element('race').focus();
  cancel.disabled = !busy;
  setText('status', status);
}

/** Shows no result, and a hint or an error in its place. */
export function showNothing(status: string, error = ''): void {
  setBusy(false, status);
  setText('error', error);
  element('error').hidden = !error;
  element('progress').hidden = true;
  element('notes').replaceChildren();
  showAnalysis(undefined, '');
  chart.show(undefined);
  offer();
}

/** The view of one task, from its start to its result. */
export class Results {
  private system: SystemFacts = { title: '', rows: 0, cols: 0, hasSolution: false, notes: [] };
  private isDrawn = false;
  private readonly progress: HTMLProgressElement = element<HTMLProgressElement>('progress');

  constructor(private readonly task: Task) {
    setBusy(true, task.action === 'race' ? 'Racing…' : 'Solving…');
    element('error').hidden = true;
    this.progress.hidden = false;
    this.progress.value = 0;
    offer();
  }

  apply(update: Update): void {
    if (update.type === 'failed') showNothing('', update.message);
    else if (update.type === 'loaded') this.showSystem(update.system);
    else if (update.type === 'analysed')
      showAnalysis(update.analysis, 'A is too large to analyse here; "kaczmarz analyze" can.');
    else if (update.type === 'raced') this.showRace(update.results);
    else if (update.type === 'solved') this.showSolve(update.result);
    else {
      this.progress.value = update.fraction;
      if (update.histories) this.drawRace(update.histories);
    }
  }

  private showSystem(system: SystemFacts): void {
    this.system = system;
    element('notes').replaceChildren(
      ...system.notes.map((note) => Object.assign(document.createElement('li'), { textContent: note })),
    );
  }

  private drawRace(histories: History[]): void {
    const { title, hasSolution } = this.system;
    const curves = histories.map((history, i) =>
      trialCurve(['2SRK', 'RK'][i], history, history.mean[0] || 1),
    );
    const axes = {
      xLabel: 'Rows used',
      yLabel: `Relative ${hasSolution ? 'error' : 'residual'}`,
      xMax: 2 * this.task.iterations,
    };
    chart.show({ title, axes, curves }, !this.isDrawn);
    this.isDrawn = true;
  }

  private showRace(results: TrialResult[]): void {
    this.drawRace(results);
    const [pair, single] = results.map(({ mean }) =>
      (mean[mean.length - 1] / (mean[0] || 1)).toExponential(1),
    );
    const [{ trials, iterations, metric }] = results;
    const isComplete = results.every(({ status }) => status === 'complete');
    if (isComplete) this.progress.value = 1;
    const outcome = `After ${count(2 * iterations)} rows, the mean relative ${metric} of ${count(trials)} trials is ${pair} for 2SRK and ${single} for RK.`;
    setBusy(
      false,
      isComplete ? `${outcome} The bands span all trials.` : 'Cancelled. The plot shows what was done.',
    );
    offer(undefined, () =>
      Object.fromEntries(
        results.map((result) => [
          `histories-${result.method}.csv`,
          writeTable(trialHistoryTable(result), 'csv'),
        ]),
      ),
    );
  }

  private showSolve(result: SolveResult): void {
    const { status, converged, relativeResidual, errorEstimate, stages, x } = result;
    const { title, rows, cols } = this.system;
    chart.show({
      title,
      axes: { xLabel: 'Rows used', yLabel: '‖Ax − b‖' },
      curves: solveCurves(result, rows),
    });
    if (converged) this.progress.value = 1;
    const steps = stages.map(
      ({ method, iterations }) =>
        `${count(iterations)} ${method.toUpperCase()} ${iterations === 1 ? 'step' : 'steps'}`,
    );
    const sentences = [
      `Status ${status}: ${STATUS_MEANINGS[status]}.`,
      `The relative residual is ${relativeResidual.toExponential(1)}, after ${steps.join(', then ') || 'no steps'}.`,
      ...(errorEstimate === null
        ? []
        : [`The relative error of x is estimated at ${errorEstimate.toExponential(1)}.`]),
      ...warningsFor(result, cols),
    ];
    setBusy(false, sentences.join(' '));
    offer(
      () => ({ 'x.csv': writeTable(vectorTable(x), 'csv') }),
      () => ({ 'history.csv': writeTable(solveHistoryTable(result), 'csv') }),
    );
  }
}
