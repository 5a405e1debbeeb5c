// Runs under Deno, and prints what happened as JSON.
import { problems, runTrials, solve } from 'kaczmarz-gpu';
import { JOBS, PIECES, piecesIn, watchShaders } from '../../bench/kernels/jobs.ts';

const flat = (x) => (x.re ? [...x.re, ...x.im] : [...x]);
const length = (values) => Math.sqrt(values.reduce((sum, value) => sum + value ** 2, 0));

// This class is Deno's own. Dawn's queues are of another.
let [submissions, lossAt] = [0, -1];
const devices = [];
const [{ submit }, { requestDevice }] = [GPUQueue.prototype, GPUAdapter.prototype];
GPUQueue.prototype.submit = function (buffers) {
  submit.call(this, buffers);
  if (++submissions === lossAt) devices.at(-1).destroy();
};
GPUAdapter.prototype.requestDevice = async function (wanted) {
  devices.push(await requestDevice.call(this, wanted));
  return devices.at(-1);
};

async function everyJob(isPosing) {
  const device = await (await navigator.gpu.requestAdapter()).requestDevice();
  if (isPosing)
    Object.defineProperty(device, 'adapterInfo', { value: { description: 'posing as hardware' } });
  const [codes, jobs] = [watchShaders(device), {}];
  for (const [name, job] of Object.entries(JOBS)) {
    const before = submissions;
    const [{ x, backend }, truth] = [await job(device), flat((await job()).x)];
    const error = length(flat(x).map((value, i) => value - truth[i])) / length(truth);
    jobs[name] = { backend: backend.name, submissions: submissions - before, error };
  }
  return { jobs, pieces: codes.flatMap(piecesIn) };
}

/** Runs a job twice on the library's own device, and destroys that in the middle of the second run. */
async function withLoss(job) {
  const before = submissions;
  const whole = await job();
  const [count, opened] = [submissions - before, devices.length];
  lossAt = submissions + Math.ceil(count / 4);
  const resumed = await job().catch((error) => ({ x: [], error: `${error}` }));
  const isSame = `${flat(resumed.x)}` === `${flat(whole.x)}`;
  return { count, newDevices: devices.length - opened, isSame, error: resumed.error };
}

const { A, b } = problems.uniform({ rows: 2000, cols: 40, c: 0.5 });
const study = { trials: 64, iterations: 3000, seed: 1 };
const losses = {
  trials: await withLoss(() => runTrials(A, b, { ...study, backend: 'webgpu' })),
  solve: await withLoss(() => solve(A, b, { backend: 'webgpu', finish: 'none', tolerance: 1e-5, seed: 1 })),
};
const own = await (await navigator.gpu.requestAdapter()).requestDevice();
lossAt = submissions + 1;
const callersLoss = await runTrials(A, b, { ...study, device: own }).catch(({ name }) => name);

const [software, hardware] = [await everyJob(false), await everyJob(true)];
const unused = PIECES.filter((piece) => ![...software.pieces, ...hardware.pieces].includes(piece)).sort();
console.log(
  JSON.stringify({ software: software.jobs, hardware: hardware.jobs, unused, losses, callersLoss }),
);
