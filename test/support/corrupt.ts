// Regressions in which some rows are corrupt, in each of the ways that data go bad.
import { randomStream } from '../../src/core/random.ts';
import { toCsr } from './general.ts';
import { dot, list } from './systems.ts';

export const CORRUPTIONS = ['large', 'small', 'zeroed', 'rival', 'long rows', 'bunched rows'];

export function corruptSystem(seed) {
  const random = randomStream(seed);
  const oneOf = (...choices) => choices[Math.floor(choices.length * random.uniform())];
  const [kind, isSparse] = [CORRUPTIONS[seed % 6], seed % 18 >= 12];
  const [m, n] = isSparse ? oneOf([800, 30], [1500, 50]) : oneOf([60, 3], [200, 5], [400, 15], [1000, 40]);
  const [share, noise, c] = [
    oneOf(0.05, 0.1, 0.2, 0.3, 0.4),
    oneOf(0, 1e-4, 1e-2),
    isSparse ? -1 : oneOf(-1, -1, 0.5),
  ];
  const entry = () => (c < 0 ? random.normal() : c + (1 - c) * random.uniform());
  const row = () => list(n, () => (isSparse && random.uniform() > 6 / n ? 0 : entry()));
  const [solution, rival, centre] = [list(n, random.normal), list(n, random.normal), row()];
  const [rows, isCorrupt] = [list(m, row), list(m, (i) => i < Math.round(share * m))];
  const b = rows.map((values) => dot(values, solution) + noise * random.normal());
  const spoil = {
    large: (i) => b[i] + 100 * random.normal(),
    small: (i) => b[i] + Math.max(20 * noise, 1e-6) * oneOf(-1, 1) * (1 + random.uniform()),
    zeroed: () => 0,
    rival: (i) => dot(rows[i], rival) + noise * random.normal(),
    'long rows'(i) {
      rows[i] = rows[i].map((value) => 10 * value);
      return b[i];
    },
    'bunched rows'(i) {
      rows[i] = centre.map((value) => value && 5 * value + 0.1 * random.normal());
      return dot(centre, rival) + noise * random.normal();
    },
  };
  for (let i = 0; isCorrupt[i]; i++) b[i] = spoil[kind](i);
  const outliers = Math.min(0.45, share + oneOf(0.02, 0.05, 0.15));
  return { A: isSparse ? toCsr(rows) : rows, b, solution, isCorrupt, outliers, noise, kind, isSparse, share };
}
