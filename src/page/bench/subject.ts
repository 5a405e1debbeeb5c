// The view that measures this machine. It draws nothing until the end, since drawing would use the GPU too.
import type { Suite } from '../../bench/job.ts';
import { describeAdapterIn, describeLimits, TABLE_LEGEND, tableOf } from '../../bench/report.ts';
import type { Benchmark } from '../../bench/run.ts';
import { stamped } from '../../io/results/stamp.ts';
import { benchmarkPlot } from '../../plot/benchmark.ts';
import { Chart } from '../chart.ts';
import { create, element, offerFiles } from '../dom.ts';
import { Form } from '../form.ts';
import type { Subject, Words } from '../view.ts';
import type { BenchFound, BenchTask } from './job.ts';

const [form, chart] = [new Form('bench-controls'), new Chart('bench-plot')];

function tableFor({ measurements }: Benchmark): HTMLElement {
  const rows = tableOf(measurements).map((cells, i) =>
    create('tr', ...cells.map((cell) => create(i === 0 ? 'th' : 'td', cell))),
  );
  return create('table', ...rows);
}

function summaryOf(result: Benchmark): string {
  const { status, wrong, limits, measurements } = result;
  if (measurements.length + wrong.length === 0) return 'Stopped before the first sample.';
  return [
    status === 'complete' ? 'Done.' : 'Stopped, with the samples so far.',
    wrong.length > 0 ? 'Some answers were wrong, and their times are left out.' : 'Every answer was checked.',
    `WebGPU: ${describeAdapterIn(result)}.`,
    ...(limits ? [describeLimits(limits)] : []),
  ].join(' ');
}

export const bench: Subject<BenchTask, BenchFound> = {
  name: 'bench',
  form,
  ids: { status: 'bench-status', error: 'bench-error', notes: 'bench-notes', stop: 'bench-stop' },
  starters: { measure: () => {} },
  invitation:
    'Press Measure. It should take a minute or two, and stops the other views. Keep this tab in front.',

  readTask(): BenchTask | string {
    const suites = form.ticked('suite') as Suite[];
    return suites.length > 0 ? { suites, repeat: form.number('repeat') as number } : 'Choose a suite.';
  },

  show(run): Words | undefined {
    const { fraction = 0, note, result } = run?.found ?? {};
    const timed = run?.phase === 'done' && result?.measurements.length ? result : undefined;
    Object.assign(element('bench-progress'), { hidden: !run, value: fraction });
    element('bench-table').replaceChildren(...(timed ? [tableFor(timed)] : []));
    chart.show(
      timed && {
        title: `kaczmarz-gpu ${timed.version}`,
        subtitle: describeAdapterIn(timed),
        plot: (frame) => benchmarkPlot(frame, timed),
      },
    );
    offerFiles('save-bench', timed && (() => ({ 'bench.json': [JSON.stringify(stamped('bench', timed))] })));
    offerFiles('save-bench-plot', chart.files('bench.svg'));
    const faults = result?.wrong.map((fault) => `Wrong answer in ${fault}`) ?? [];
    const status = run?.phase === 'done' && result ? summaryOf(result) : 'Measuring…';
    return run && { status, notes: [...faults, ...(note ? [note] : []), ...(timed ? [TABLE_LEGEND] : [])] };
  },
};
