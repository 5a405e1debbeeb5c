import { expect, test } from 'vitest';
import { InputError, MemoryError, OptionError, runTrials } from '../../src/node.ts';

const A = [
  [1, 2],
  [3, 4],
  [5, 7],
];
const b = [1, 2, 3];
const flat = (data) => ({ rows: 3, cols: 2, data });

async function expectRefusal(attempt, type, message) {
  const error = await attempt.catch((thrown) => thrown);
  expect(error).toBeInstanceOf(type);
  expect(error.name).toBe(type.name);
  expect(error.message).toMatch(message);
}

test.each([
  [/b has 2 entries, but A is 3×2/, A, [1, 2], {}],
  [/x0 has 3 entries, but A is 3×2 and needs 2/, A, b, { x0: b }],
  [/solution\[1\] is NaN/, A, b, { solution: [0, Number.NaN] }],
  [/b\[2\] is -Infinity/, A, [1, 2, -Infinity], {}],
  [/b must be an array of numbers, but is undefined/, A, undefined, {}],
  [/ragged: row 1 has 1 entries, but row 0 has 2/, [[1, 2], [3], [5, 7]], b, {}],
  [
    /row 2, column 1.* is NaN/,
    [
      [1, 2],
      [3, 4],
      [5, Number.NaN],
    ],
    b,
    {},
  ],
  [
    /row 0, column 1.* is "2"/,
    [
      [1, '2'],
      [3, 4],
      [5, 7],
    ],
    b,
    {},
  ],
  [/row 1, column 0.* is Infinity/, flat(Float32Array.of(1, 2, Infinity, 4, 5, 7)), b, {}],
  [/row 2, column 0.* is NaN/, flat(Float64Array.of(1, 2, 3, 4, Number.NaN, 7)), b, {}],
  [/row 2, column 1.* is null/, flat([1, 2, 3, 4, 5, null]), b, {}],
  [/A.data has 5 entries, but a 3×2 matrix has 6/, flat([1, 2, 3, 4, 5]), b, {}],
  [/A.rows must be a whole number/, { rows: 1.5, cols: 2, data: b }, b, {}],
  [/A is empty \(0×0\)/, [], [], {}],
  [/A is empty \(1×0\)/, [[]], [1], {}],
  [/Row 0 of A must be an array/, b, b, {}],
  [/A must be an array of rows.* but is null/, null, b, {}],
  [/Row 0 of A is so small beside b\[0\]/, [[1e-300]], [1e300], {}],
])('InputError %s', (message, matrix, rhs, options) =>
  expectRefusal(runTrials(matrix, rhs, options), InputError, message),
);

test.each([
  [/Unknown option 'trails'.*trials/, { trails: 3 }],
  [/'method' must be one of '2srk'.* but is "RK"/, { method: 'RK' }],
  [/'trials' must be a whole number from 1/, { trials: 0 }],
  [/'iterations' .* but is 2.5/, { iterations: 2.5 }],
  [/'recordEvery' .* but is "10"/, { recordEvery: '10' }],
  [/'seed' .* but is -1/, { seed: -1 }],
  [/'quantiles' must be an array of probabilities/, { quantiles: [50] }],
  [/'signal' must be an AbortSignal/, { signal: new AbortController() }],
  [/'kernel' is for the webgpu back end/, { backend: 'reference', kernel: 'thread' }],
  [/'blockSize' is for the method 'block', not '2srk'/, { blockSize: 3 }],
  [/'relaxation' must be above 0 and under 2/, { relaxation: 2 }],
  [/'norm' sampling is drawn on the host only/, { sampling: 'norm', rowGenerator: 'device' }],
  [/'trialNoise' must be a finite number, 0 or more/, { trialNoise: -1 }],
  [/'randomStart' must be true or false/, { randomStart: 1 }],
  [/'tolerance' must be above 0 and under 1/, { tolerance: 0 }],
  [/options must be an object/, null],
])('OptionError %s', (message, options) => expectRefusal(runTrials(A, b, options), OptionError, message));

test('a study past memory is refused with its size and what to lower', () =>
  expectRefusal(
    runTrials(A, b, { trials: 1e6, iterations: 1e6, recordEvery: 1 }),
    MemoryError,
    /would need 7450 GiB.*Lower 'trials' or raise 'recordEvery'/,
  ));
