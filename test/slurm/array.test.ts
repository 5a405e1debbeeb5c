// The manual's job array, on a real Slurm of one node. That has no authentication, so it listens on loopback alone.
import { spawn } from 'node:child_process';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { codeBlocks } from '../support/manual.ts';
import { CLI, run, scratchFolder } from '../support/process.ts';

/** Gives the environment of its commands. */
async function startSlurm() {
  for (const { address } of await lookup(hostname(), { all: true }))
    expect(address, "Slurm listens on the host name's address, which must be loopback").toMatch(
      /^(127\.|::1$)/,
    );
  const [folder, host] = [scratchFolder(), hostname().split('.')[0]];
  const settings = {
    ClusterName: 'test',
    SlurmctldHost: `${host}(127.0.0.1)`,
    CommunicationParameters: 'NoCtldInAddrAny,NoInAddrAny',
    AuthType: 'auth/none',
    CredType: 'cred/none',
    ProctrackType: 'proctrack/linuxproc',
    TaskPlugin: 'task/none',
    SelectType: 'select/cons_tres',
    SlurmdParameters: 'config_overrides',
    StateSaveLocation: join(folder, 'state'),
    SlurmdSpoolDir: join(folder, 'spool'),
    SlurmctldPidFile: join(folder, 'controller.pid'),
    SlurmdPidFile: join(folder, 'node.pid'),
    NodeName: `${host} NodeAddr=127.0.0.1 CPUs=2`,
    PartitionName: 'main Nodes=ALL Default=YES',
  };
  const env = { SLURM_CONF: join(folder, 'slurm.conf') };
  for (const name of ['state', 'spool']) mkdirSync(join(folder, name));
  writeFileSync(join(folder, 'cgroup.conf'), 'CgroupPlugin=cgroup/v1\n');
  writeFileSync(
    env.SLURM_CONF,
    Object.entries(settings)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(''),
  );
  for (const name of ['slurmctld', 'slurmd']) {
    const daemon = spawn(name, ['-D'], { env: { ...process.env, ...env }, stdio: 'ignore' });
    await once(daemon, 'spawn');
    onTestFinished(() => daemon.kill() && once(daemon, 'exit'));
  }
  const isIdle = async () => (await run('sinfo', ['-h', '-o', '%T'], { env })).stdout.trim() === 'idle';
  await vi.waitUntil(isIdle, { timeout: 60_000, interval: 500 });
  return env;
}

test('a sweep with one shard failed and resubmitted merges into the single run, bit for bit', async () => {
  const [script, submit, resubmit] = codeBlocks('docs/studies.md', 'bash');
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'sweep.sh'), script);
  // Task 3 is killed the first time, as on a node that goes down.
  const command = `#!/bin/sh
    [ "$SLURM_ARRAY_TASK_ID" = 3 ] && mkdir failed 2>/dev/null && kill -9 $$
    exec "${process.execPath}" "${CLI}" "$@"`;
  writeFileSync(join(cwd, 'kaczmarz'), command, { mode: 0o755 });
  const env = { ...(await startSlurm()), PATH: cwd + delimiter + process.env.PATH };
  const shell = (lines) => run('sh', ['-c', lines], { cwd, env });

  expect(await shell(submit)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Missing shards of the sweep: 3/4.'),
  });
  expect(await shell(`set -e; ${resubmit}`)).toMatchObject({ code: 0 });
  const single = script.replace(/--shard.*/, '--out single.json --summary single.csv');
  expect(await shell(`SLURM_CPUS_PER_TASK=1\n${single}`)).toMatchObject({ code: 0 });

  const text = (name) => readFileSync(join(cwd, name), 'utf8');
  expect(JSON.parse(text('sweep.json')).map(({ trials }) => trials)).toEqual(Array(6).fill(200));
  const untimed = (name) => text(name).replace(/"milliseconds":[\d.]+/g, '');
  expect([untimed('sweep.json') === untimed('single.json'), text('sweep.csv')]).toEqual([
    true,
    text('single.csv'),
  ]);
}, 300_000);
