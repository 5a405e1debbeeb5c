import type { Method, SolveResult } from '../../index.ts';
import { STATUS_MEANINGS, warningsFor } from '../../io/results/status.ts';
import {
  type Pieces,
  solveHistoryTable,
  trialHistoryTable,
  vectorTable,
  writeTable,
} from '../../io/write.ts';
import { type History, solveCurves, trialCurve } from '../../plot/curves.ts';
import { count, duration, element, type Files, offerFiles, Panel } from '../dom.ts';
import { Chart } from './chart.ts';
import type { Lane, Outlook, RaceTask, RaceUpdate, SystemFacts } from './job.ts';
import { forecastAbove, showOutlook } from './outlook.ts';

const NAMES: Record<Method, string> = {
  '2srk': '2SRK',
  rk: 'RK',
  cyclic: 'cyclic',
  hybrid: 'hybrid',
  block: 'blocks of 4',
  'greedy-2srk': 'greedy 2SRK',
  skm: 'SKM',
  'quantile-2srk': 'quantile 2SRK',
  'quantile-rk': 'QuantileRK',
};
const LIST = new Intl.ListFormat('en');

const panel = new Panel({ status: 'status', error: 'error', notes: 'notes', start: 'race', stop: 'cancel' });
const chart = new Chart(element('plot'));

function offer(x?: Files, histories?: Files): void {
  offerFiles('save-x', x);
  offerFiles('save-histories', histories);
  offerFiles('save-plot', histories && (() => ({ 'plot.svg': [chart.toSvgFile()] })));
}

/** Shows no result, and a hint or an error in its place. */
export function showNothing(status: string, error = ''): void {
  panel.show(false, status, error);
  panel.showNotes([]);
  element('progress').hidden = true;
  showOutlook(undefined, '');
  chart.show(undefined);
  offer();
}

/** The last iterate of the first trial. */
function firstX({ x, trials }: Lane): Pieces {
  const first = (part: Float64Array): Float64Array => part.subarray(0, part.length / trials);
  return writeTable(vectorTable('re' in x ? { re: first(x.re), im: first(x.im) } : first(x)), 'csv');
}

/** The view of one task, from its start to its result. */
export class Results {
  private system: SystemFacts = { title: '', rows: 0, cols: 0, hasSolution: false, notes: [] };
  private outlook?: Outlook;
  private isDrawn = false;
  private readonly progress: HTMLProgressElement = element<HTMLProgressElement>('progress');

  constructor(private readonly task: RaceTask) {
    panel.show(true, task.action === 'race' ? 'Racing…' : 'Solving…');
    this.progress.hidden = false;
    this.progress.value = 0;
    offer();
  }

  apply(update: RaceUpdate): void {
    if (update.type === 'loaded') {
      this.system = update.system;
      panel.showNotes(update.system.notes);
    } else if (update.type === 'analysed') {
      this.outlook = update.outlook;
      showOutlook(update.outlook, 'A is too large to analyse here; "kaczmarz analyze" can.');
    } else if (update.type === 'raced') this.showRace(update.lanes);
    else if (update.type === 'solved') this.showSolve(update.result);
    else {
      this.progress.value = update.fraction;
      if (update.histories) this.drawRace(update.histories);
    }
  }

  private drawRace(histories: History[]): void {
    const [{ title, hasSolution }, { methods, iterations }] = [this.system, this.task];
    const curves = histories.map((history, i) =>
      trialCurve(NAMES[methods[i]], history, history.mean[0] || 1),
    );
    const axes = {
      xLabel: 'Rows used',
      yLabel: `Relative ${hasSolution ? 'error' : 'residual'}`,
      xMax: 2 * iterations,
    };
    const forecast = methods.includes('2srk') ? forecastAbove(this.outlook) : [];
    chart.show({ title, axes, curves: [...curves, ...forecast] }, !this.isDrawn);
    this.isDrawn = true;
  }

  private showRace(lanes: Lane[]): void {
    this.drawRace(lanes);
    const forEach = (say: (lane: Lane) => string): string =>
      LIST.format(lanes.map((lane) => `${say(lane)} for ${NAMES[lane.method]}`));
    const errors = forEach(({ mean }) => (mean[mean.length - 1] / (mean[0] || 1)).toExponential(1));
    const [{ trials, metric }] = lanes;
    const isComplete =
      lanes.length === this.task.methods.length && lanes.every(({ status }) => status === 'complete');
    if (isComplete) this.progress.value = 1;
    const outcome = `After ${count(2 * this.task.iterations)} rows, the mean relative ${metric} of ${count(trials)} trials is ${errors}. The bands span all trials. That took ${forEach(({ milliseconds }) => duration(milliseconds))}.`;
    panel.show(false, isComplete ? outcome : 'Cancelled. The plot shows what was done.');
    const filesOf =
      (name: string, write: (lane: Lane) => Pieces): Files =>
      () =>
        Object.fromEntries(lanes.map((lane) => [`${name}-${lane.method}.csv`, write(lane)]));
    offer(
      filesOf('x', firstX),
      filesOf('histories', (lane) => writeTable(trialHistoryTable(lane), 'csv')),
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
      `The relative residual is ${relativeResidual.toExponential(1)}, after ${steps.join(', then ') || 'no steps'} in ${duration(stages.reduce((sum, { milliseconds }) => sum + milliseconds, 0))}.`,
      ...(errorEstimate === null
        ? []
        : [`The relative error of x is estimated at ${errorEstimate.toExponential(1)}.`]),
      ...warningsFor(result, cols),
    ];
    panel.show(false, sentences.join(' '));
    offer(
      () => ({ 'x.csv': writeTable(vectorTable(x), 'csv') }),
      () => ({ 'history.csv': writeTable(solveHistoryTable(result), 'csv') }),
    );
  }
}
