import { expect, test } from 'vitest';
import { randomStream } from '../../src/core/random.ts';
import { problems, runTrials } from '../../src/node.ts';
import { summarizeArrivals } from '../../src/trials/arrivals.ts';
import { list } from '../support/systems.ts';

const summarize = (arrivals, every = 1, last = 100) =>
  summarizeArrivals(
    Float64Array.from(arrivals),
    list(last / every + 1, (i) => i * every),
  );

test('stepsToTolerance is the first record under the tolerance, and the run goes on', async () => {
  const { A, b, solution } = problems.uniform({ rows: 30, cols: 6 });
  const options = { solution, randomStart: true, iterations: 60, recordEvery: 7, seed: 1 };
  const { stepsToTolerance, ...rest } = await runTrials(A, b, { ...options, tolerance: 1e-3 });
  expect(rest).toEqual(await runTrials(A, b, options));
  const { errors, steps } = rest;
  const first = (t) => steps.find((_, i) => errors[t * steps.length + i] / errors[t * steps.length] <= 1e-3);
  expect([...stepsToTolerance]).toEqual(list(40, (t) => first(t) ?? Infinity));
  expect([stepsToTolerance.includes(Infinity), stepsToTolerance.some(Number.isFinite)]).toEqual([true, true]);
});

// Student's points and the ranks of the sign test are from the usual tables.
test.each([
  [2, 12.706, 0],
  [5, 2.776, 0],
  [6, 2.571, 1],
  [20, 2.093, 6],
  [100, 1.984, 40],
])('%i trials give the textbook intervals, widened by one record', (count, point, rank) => {
  const { median, mean } = summarize(
    list(count, (i) => 50 + i),
    1,
    200,
  );
  const [middle, margin] = [50 + (count - 1) / 2, point * Math.sqrt((count + 1) / 12)];
  expect(mean).toEqual({
    value: middle,
    low: expect.closeTo(middle - margin - 1, 2),
    high: expect.closeTo(middle + margin, 2),
  });
  expect(median).toEqual({
    value: middle,
    low: rank && 48 + rank,
    high: rank ? 50 + count - rank : Infinity,
  });
});

test('trials that all arrive at one record could have arrived at any step since the last', () => {
  const interval = { value: 50, low: 25, high: 50 };
  expect(
    summarize(
      list(1000, () => 50),
      25,
    ),
  ).toEqual({ reached: 1000, median: interval, mean: interval });
});

test('trials that did not arrive count', () => {
  const some = summarize(
    list(100, (i) => (i < 70 ? 10 : Infinity)),
    10,
  );
  expect(some).toMatchObject({
    reached: 70,
    median: { value: 10, high: 10 },
    mean: { value: Infinity, high: Infinity },
  });
  expect(some.mean.low).toBeCloseTo(30 - 1.984 * Math.sqrt(2100 / 99), 2);
  const bound = { value: Infinity, low: 100, high: Infinity };
  expect(summarize(list(40, () => Infinity))).toEqual({ reached: 0, median: bound, mean: bound });
});

test.each([1, 20])('the intervals cover the truth, with a record every %i steps', (every) => {
  const random = randomStream(1);
  const covered = { median: 0, mean: 0 };
  for (let study = 0; study < 1000; study++) {
    const arrivals = list(30, () => every * Math.ceil((207 + 25 * random.normal()) / every));
    const summary = summarize(arrivals, every, 400);
    for (const name of ['median', 'mean'])
      covered[name] += summary[name].low <= 207 && 207 <= summary[name].high;
  }
  expect(Math.min(covered.median, covered.mean)).toBeGreaterThan(935);
});
