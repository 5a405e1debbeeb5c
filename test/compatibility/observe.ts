// What a program can see of the built package. Run on a release, these gave the files in its folder.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as api from 'kaczmarz-gpu';
import * as io from 'kaczmarz-gpu/io';
import { kaczmarz, ROOT } from '../support/process.ts';
import { list } from '../support/systems.ts';

/** Whole numbers, so that no engine's logarithm or cosine enters the system. */
const A = list(12, (i) => list(4, (j) => ((7 * i * i + 13 * j + 5 * i * j * j) % 17) - 6));
const solution = [1, -2, 3, 0.5];
const b = A.map((row) => row.reduce((sum, value, j) => sum + value * solution[j], 0));

const noisy = b.map((value, i) => value + (i % 3));
const B = b.map((value, i) => [value, noisy[i]]);

const sorted = (names) => [...new Set(names)].sort();

/** The path of every field, such as `stages[].method`. */
function fieldsOf(value, path = '') {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, `${path}[]`));
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return [path];
  return Object.entries(value).flatMap(([name, item]) => fieldsOf(item, path ? `${path}.${name}` : name));
}

/** The error for an unknown option lists the known ones. */
async function optionsOf(call) {
  const error = await (async () => call({ noSuchOption: 1 }))().catch((thrown) => thrown);
  return sorted(error.message.match(/The options are: (.*)\./)[1].split(', '));
}

/** Each flag, and each flag with each of its choices. */
async function flagsOf(command) {
  const { stdout } = await kaczmarz([command, '--help']);
  const entries = stdout.split('Examples:')[0].split(/\n {2}(?=-)/);
  return sorted(
    entries.slice(1).flatMap((entry) => {
      const [flag] = entry.match(/--[\w-]+( <)?/);
      const choices = entry.match(/choices:([^)]*)/)?.[1].match(/"[^"]*"/g) ?? [];
      return [
        flag.replace(' <', ' <value>'),
        ...choices.map((choice) => flag.replace('<', JSON.parse(choice))),
      ];
    }),
  );
}

function declaredNames(file) {
  const lists = readFileSync(join(ROOT, 'dist', file), 'utf8').matchAll(/^export \{([^}]*)\}/gm);
  return sorted(
    [...lists].flatMap(([, names]) => names.split(',')).map((name) => name.trim().split(' ').at(-1)),
  );
}

/** Lists of names. A later release may add to each, and may take from none. */
export async function observeNames() {
  const solver = await api.prepare(A);
  const reports = [];
  const onProgress = (report) => reports.push(report);
  const stepped = await api.solve(A, noisy, { finish: 'lsqr', onProgress });
  const names = {
    exports: sorted(Object.keys(api)),
    'io exports': sorted(Object.keys(io)),
    declarations: declaredNames('index.d.ts'),
    'io declarations': declaredNames('io.d.ts'),
    problems: sorted(Object.keys(api.problems)),
    'solve options': await optionsOf((options) => api.solve(A, b, options)),
    'prepare options': await optionsOf((options) => api.prepare(A, options)),
    'solver.solve options': await optionsOf((options) => solver.solve(b, options)),
    'runTrials options': await optionsOf((options) => api.runTrials(A, b, options)),
    'analyze options': await optionsOf((options) => api.analyze(A, options)),
    'solveMany options': await optionsOf((options) => api.solveMany(A, B, options)),
    'solver.solveMany options': await optionsOf((options) => solver.solveMany(B, options)),
    'read options': await optionsOf((options) => io.readMatrixFile({ name: 'A', bytes: [] }, options)),
    'solveMany fields': sorted(fieldsOf(await api.solveMany(A, B))),
    'stepped solve fields': sorted(fieldsOf(stepped)),
    'progress fields': sorted(fieldsOf(reports)),
    'study fields': sorted(fieldsOf(await api.runTrials(A, b, { iterations: 9, tolerance: 0.5 }))),
    'solver fields': sorted(fieldsOf(solver)),
    'solve fields': sorted(fieldsOf(await api.solve(A, b))),
    'runTrials fields': sorted(fieldsOf(await api.runTrials(A, b, { method: 'hybrid', iterations: 9 }))),
    'analyze fields': sorted(fieldsOf(await api.analyze(A, { error: solution, noise: 0.1 }))),
  };
  await solver.close();
  for (const [name, make] of Object.entries(api.problems)) {
    names[`${name} options`] = await optionsOf(make);
    names[`${name} fields`] = sorted(fieldsOf(make()));
  }
  for (const command of ['solve', 'trials', 'analyze', 'merge', 'paper', 'devices', 'bench', 'page'])
    names[`${command} flags`] = await flagsOf(command);
  return names;
}

/** How runs end: a status for each call, and an exit code for each command line. */
export async function observeEndings() {
  const calls = {
    consistent: [b, {}],
    noisy: [noisy, {}],
    'noisy, finish lsqr': [noisy, { finish: 'lsqr' }],
    'noisy, finish none': [noisy, { finish: 'none' }],
    'noisy, with its level': [noisy, { noiseLevel: 5 }],
    'tolerance 0': [b.map((value) => value / 3), { tolerance: 0 }],
    'no steps': [b, { maxIterations: 0 }],
    'no time': [b, { maxTime: 0 }],
    aborted: [b, { signal: AbortSignal.abort() }],
    damped: [b, { damping: 1 }],
    bounded: [b, { lower: 0 }],
    'damped, bounded, finish none': [b, { damping: 5, upper: 1, finish: 'none' }],
    'weights that hide the noise': [noisy, { weights: list(12, (i) => Number(i % 3 === 0)) }],
    'one pass': [noisy, { maxPasses: 1 }],
    'damped, one pass': [noisy, { damping: 1, maxPasses: 1 }],
  };
  const endings = {};
  for (const [name, [rhs, options]] of Object.entries(calls))
    endings[name] = (await api.solve(A, rhs, { seed: 1, ...options })).status;
  endings['two right-hand sides'] = (await api.solveMany(A, B)).columns.map(({ status }) => status);
  for (const line of [
    'solve --problem uniform --seed 1',
    'solve --problem uniform --seed 1 --max-iterations 0',
    'solve --problem uniform --seed 1 --noise 0.1 --finish none',
    'solve --problem uniform --tolerance 2',
    'solve missing.mtx',
    'trials --problem uniform --iterations 9',
    'solve --problem uniform --damping 1 --lower 0',
    'solve --problem uniform --seed 1 --max-passes 1',
    'solve --problem uniform --damping -1',
    'solve --problem uniform --lower 1 --upper 0',
    'trials --problem uniform --iterations 9 --tolerance 1e-6',
  ])
    endings[line] = (await kaczmarz(line.split(' '))).code;
  return endings;
}

/** Short runs, in which another row at any step would show. */
export async function observeHistories(backend) {
  const histories = {};
  for (const sampling of ['uniform', 'norm', 'without-replacement']) {
    for (const method of ['2srk', 'rk', 'block', 'hybrid']) {
      const own = { block: { blockSize: 3 }, hybrid: { switchAt: 3 } }[method];
      const options = { backend, method, sampling, solution, relaxation: 0.5, ...own };
      const span = { seed: 2 ** 40 + 7, firstTrial: 5, trials: 2, iterations: 8, recordEvery: 1 };
      histories[`${method}, ${sampling}`] = [...(await api.runTrials(A, b, { ...options, ...span })).errors];
    }
    const pure = { backend, sampling, finish: 'none', pairs: 1, maxIterations: 3, seed: 7 };
    histories[`solve, ${sampling}`] = [...(await api.solve(A, b, pure)).x];
  }
  const span = { backend, solution, seed: 11, firstTrial: 3, trials: 2, iterations: 8, recordEvery: 1 };
  const variants = {
    'random start': [A, { randomStart: true }],
    'trial noise': [A, { trialNoise: 2 }],
    'complex start and noise': [
      { re: A, im: A.toReversed() },
      { randomStart: true, trialNoise: 2 },
    ],
    'cyclic, averaged': [A, { method: 'cyclic', averageFrom: 2 }],
  };
  for (const [name, [matrix, options]] of Object.entries(variants))
    histories[name] = [...(await api.runTrials(matrix, b, { ...span, ...options })).errors];
  const damped = { backend, damping: 3, lower: -1, finish: 'none', pairs: 1, maxIterations: 9, seed: 7 };
  histories['solve, damped'] = [...(await api.solve(A, b, damped)).x];
  return histories;
}
