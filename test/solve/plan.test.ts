// The plan alone, on outlooks that are made up.
import { expect, test } from 'vitest';
import { isWorthTrying, PLAN } from '../../src/solve/control/plan.ts';

const settings = { finish: 'auto', asksForKaczmarz: false, rhsCount: 1 };
const TALL = {
  mode: 'least squares',
  capabilities: ['kaczmarz', 'entries'],
  settings,
  passWork: 1e7,
  kaczmarz: { leastWork: 1e7, allowance: 1e9 },
  factor: { kind: 'cholesky', work: 1e9 },
  lsqrSteps: 50,
  knowsLeastSingularValue: false,
  hasUnevenRows: false,
  requiresEstimate: true,
  answer: 'none',
};
const TINY = {
  kaczmarz: { leastWork: 1e5, allowance: 1e4 },
  factor: { kind: 'qr', work: 1e4 },
  lsqrSteps: 0,
};
const HUGE = { factor: { kind: 'cholesky', work: 1e12 }, lsqrSteps: 5e4 };

test.each([
  ['a tall system', {}, '2srk, cholesky'],
  ['a tiny one', TINY, 'qr'],
  [
    'a tiny one, where an option asks for 2SRK',
    { ...TINY, settings: { ...settings, asksForKaczmarz: true } },
    '2srk, qr',
  ],
  ['one whose factor would take many passes', HUGE, '2srk, lsqr, cholesky'],
  ['one that a probe has measured', { knowsLeastSingularValue: true }, '2srk, lsqr, cholesky'],
  ['one with no factor left', { factor: undefined }, '2srk, lsqr'],
  ['an A with no rows', { capabilities: [], factor: undefined }, 'lsqr'],
  ["finish 'lsqr'", { ...TINY, settings: { ...settings, finish: 'lsqr' } }, 'lsqr, qr'],
  ["finish 'none'", { mode: 'kaczmarz only' }, '2srk'],
  ['bounds', { mode: 'bounded' }, '2srk, active set'],
  ['a noise level', { mode: 'discrepancy' }, 'plain lsqr'],
  ['many right-hand sides', { ...TINY, settings: { ...settings, rhsCount: 9 } }, 'shared qr, qr'],
  ['an answer that needs no estimate', { ...TINY, answer: 'least norm', requiresEstimate: false }, ''],
  ['an answer that a factor has measured', { ...TINY, answer: 'checked by a factor' }, ''],
  ['the same, on uneven rows', { ...TINY, answer: 'checked by a factor', hasUnevenRows: true }, 'qr'],
])('%s', (_, change, stages) => {
  const tried = PLAN.filter((entry) => isWorthTrying(entry, { ...TALL, ...change }));
  expect(tried.map(({ name }) => name).join(', ')).toBe(stages);
});
