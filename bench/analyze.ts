import { type Contender, race, target } from './harness.ts';
import { inFreshNode } from './processes.ts';

export async function analysis(): Promise<void> {
  const contenders = Object.entries({ real: 'uniform', complex: 'bandlimited' }).map(
    ([name, problem]): Contender => {
      const script = `import { analyze, problems } from 'kaczmarz-gpu';
      const { A } = problems.${problem}({ rows: 2000, cols: 200 });
      const start = performance.now();
      await analyze(A);
      console.log(performance.now() - start);`;
      return {
        name,
        slow: true,
        run: async () => ({ milliseconds: Number(inFreshNode(script)), error: Number.NaN }),
      };
    },
  );
  for (const [name, { median }] of await race('analyze, 2000×200, in a fresh process', contenders)) {
    target(`seconds, ${name}`, median / 1000, { atMost: 1.5 });
  }
}
