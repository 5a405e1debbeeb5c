// npm run bench [-- suite…]
import { availableParallelism, cpus } from 'node:os';
import { runTrials } from 'kaczmarz-gpu';
import { analysis } from './analyze.ts';
import { batchSpeed } from './batch.ts';
import { solveCeiling, trialCeiling } from './ceiling.ts';
import { fileLoading } from './files.ts';
import { registers } from './kernels/registers.ts';
import { measuredSuites } from './measured.ts';
import { coldStart, largeSolves } from './processes.ts';
import { passSpeed, residentCeiling, toothCeiling } from './resident.ts';
import { freshSpeed, robustSpeed, ruleSpeed } from './rules.ts';
import { largeScan, scanCeiling, scanSpeed } from './scan.ts';
import { solveScaling, tallSolve, tinySolve } from './solve.ts';
import { stalls } from './stalls.ts';
import { trialScaling, trialSpeed } from './trials.ts';
import { workloadSuites } from './workloads.ts';

const SUITES: Record<string, (() => Promise<void>)[]> = {
  trials: [trialSpeed],
  rules: [ruleSpeed],
  fresh: [freshSpeed],
  robust: [robustSpeed],
  solve: [tallSolve],
  tiny: [tinySolve],
  ...workloadSuites,
  ...measuredSuites,
  ceiling: [trialCeiling, solveCeiling, residentCeiling, toothCeiling, scanCeiling],
  resident: [residentCeiling, toothCeiling],
  pass: [passSpeed],
  scan: [scanSpeed, scanCeiling],
  synchrotron: [largeScan],
  batch: [batchSpeed],
  registers: [registers],
  stalls: [stalls],
  cold: [coldStart],
  large: [largeSolves],
  analyze: [analysis],
  files: [fileLoading],
  scaling: [trialScaling, solveScaling],
};

const names = (process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SUITES)).flatMap((name) =>
  name === 'workloads' ? Object.keys(workloadSuites) : name,
);
if (names.some((name) => !(name in SUITES))) {
  console.error(
    `The suites are: ${Object.keys(SUITES).join(', ')}. 'workloads' stands for those of least squares.`,
  );
  process.exit(2);
}
const { backend } = await runTrials([[1]], [1], { backend: 'webgpu', iterations: 1 });
console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.versions.node}`);
console.log(
  `WebGPU: ${backend.adapter}${backend.software ? ' (a software driver: these are not GPU figures)' : ''}`,
);
console.log('Median and range, end to end from the arrays of the caller.');
for (const suite of names.flatMap((name) => SUITES[name])) await suite();
