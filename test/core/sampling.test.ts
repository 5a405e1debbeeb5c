import { describe, expect, test } from 'vitest';
import { drawRows, makeSampler } from '../../src/core/sampling.ts';
import { chiSquareScore } from '../support/oracles.ts';
import { list } from '../support/systems.ts';

const pairs = (rows, seed = 5) => makeSampler('uniform', seed, new Float64Array(rows), 2);

function tally(cells, length, cellOf) {
  const counts = list(cells, () => 0);
  for (let i = 0; i < length; i++) counts[cellOf(i)]++;
  return counts;
}

const flatScore = (counts) => {
  const total = counts.reduce((sum, count) => sum + count);
  return Math.abs(
    chiSquareScore(
      counts,
      list(counts.length, () => total / counts.length),
    ),
  );
};

describe('uniform pairs', () => {
  test.each([
    ['along one trial', { firstTrial: 0, trials: 1, from: 0, to: 200_000 }],
    ['across trials at one step', { firstTrial: 0, trials: 200_000, from: 3, to: 4 }],
  ])('are distinct and equally likely %s', (_, span) => {
    const m = 17;
    const picks = drawRows(pairs(m), span);
    const counts = tally(m * m, 200_000, (i) => picks[2 * i] * m + picks[2 * i + 1]);
    expect(counts.filter((_, cell) => cell % (m + 1) === 0)).toEqual(list(m, () => 0));
    expect(flatScore(counts.filter((_, cell) => cell % (m + 1) !== 0))).toBeLessThan(4);
  });

  test('are independent of the next step, the next trial and the next seed', () => {
    const [m, length] = [16, 100_000];
    const draw = (seed, firstTrial, from) =>
      drawRows(pairs(m, seed), { firstTrial, trials: 1, from, to: from + length });
    const base = draw(5, 0, 0);
    for (const other of [draw(5, 0, 1), draw(5, 1, 0), draw(6, 0, 0), draw(5 + 2 ** 32, 0, 0)]) {
      expect(flatScore(tally(m * m, length, (i) => base[2 * i] * m + other[2 * i]))).toBeLessThan(4);
    }
  });

  test('cover a million rows evenly', () => {
    const picks = drawRows(pairs(1e6), { firstTrial: 0, trials: 10, from: 0, to: 10_000 });
    expect(flatScore(tally(100, picks.length, (i) => Math.floor(picks[i] / 1e4)))).toBeLessThan(4);
  });

  test('depend on the trial and step, not on the span', () => {
    const whole = drawRows(pairs(50), { firstTrial: 0, trials: 4, from: 0, to: 10 });
    expect(drawRows(pairs(50), { firstTrial: 3, trials: 1, from: 6, to: 10 })).toEqual(whole.slice(72));
  });
});

/** Every set of `size` numbers under `m`, in rising order. */
const sets = (m, size) =>
  size === 0 ? [[]] : list(m, (last) => sets(last, size - 1).map((set) => [...set, last])).flat();

test.each([
  ['uniform', 3, [1, 2, 3, 4, 5, 6]],
  ['norm', 1, [1, 2, 3, 1, 0.5, 2]],
  ['norm', 2, [1, 2, 3, 1, 0.5, 2]],
  ['norm', 3, [1, 2, 3, 1, 0.5, 2]],
  ['norm', 2, [1e-8, 2e-8, 1e8, 3e-8, 1e-8, 2e-8]],
  ['without-replacement', 2, [1, 2, 3, 4, 5, 6, 7]],
])('%s sampling draws sets of %i rows in the right proportions from norms %j', (order, size, norms) => {
  const picks = drawRows(makeSampler(order, 1, Float64Array.from(norms), size), {
    firstTrial: 0,
    trials: 50_000,
    from: 1,
    to: 2,
  });
  const all = sets(norms.length, size);
  const weights = all.map((set) =>
    order === 'norm' ? set.reduce((product, i) => product * norms[i] ** 2, 1) : 1,
  );
  const total = weights.reduce((sum, weight) => sum + weight);
  const likely = all.filter((_, i) => weights[i] > 1e-9 * total).map(String);
  const counts = tally(likely.length, 50_000, (i) =>
    likely.indexOf(String(picks.slice(i * size, (i + 1) * size).sort())),
  );
  expect(counts.reduce((sum, count) => sum + count)).toBe(50_000);
  const expected = weights
    .filter((weight) => weight > 1e-9 * total)
    .map((weight) => (50_000 * weight) / total);
  expect(chiSquareScore(counts, expected)).toBeLessThan(4);
});

test.each([1, 2, 50, 1024, 70_000])('without replacement, each of %i rows comes once an epoch', (m) => {
  const picks = drawRows(makeSampler('without-replacement', 1, new Float64Array(m), 1), {
    firstTrial: 0,
    trials: 1,
    from: 0,
    to: 2 * m,
  });
  const [first, second] = [picks.slice(0, m), picks.slice(m)];
  if (m > 2) expect(first).not.toEqual(second);
  for (const epoch of [first, second]) expect(epoch.sort().every((row, i) => row === i)).toBe(true);
});
