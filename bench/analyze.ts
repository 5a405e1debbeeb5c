import { analyze, problems } from 'kaczmarz-gpu';
import { race, target, timed } from './harness.ts';

export async function analysis(): Promise<void> {
  const shape = { rows: 2000, cols: 200 };
  const systems = {
    'real, c = 0.9': problems.uniform(shape),
    'complex, bandlimited': problems.bandlimited(shape),
  };
  const contenders = Object.entries(systems).map(([name, { A }]) => ({
    ...timed(name, () => analyze(A)),
    slow: true,
  }));
  for (const [name, { median }] of await race('analyze, 2000×200', contenders)) {
    target(`seconds, ${name}`, median / 1000, { atMost: 5 });
  }
}
