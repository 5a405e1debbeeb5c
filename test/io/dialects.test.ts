// Random systems as people save them. Each is read right, or refused with a flag that then works.
import { expect, test } from 'vitest';
import { randomStream } from '../../src/core/random.ts';
import { FormatError, readSystem } from '../../src/io/index.ts';
import { file, nested } from '../support/files.ts';
import { list } from '../support/systems.ts';

function randomTable(seed) {
  const random = randomStream(seed);
  const pick = (...choices) => choices[Math.floor(random.uniform() * choices.length)];
  const [rows, cols, size, digits] = [
    pick(4, 5, 9, 30),
    pick(2, 3, 4, 7),
    pick(1, 1, 30),
    pick(0, 1, 2, 3, 6),
  ];
  const values = list(rows, () => list(cols, () => Number((size * random.normal()).toFixed(digits)) + 0));
  const [delimiter, decimal] = pick(
    [',', '.'],
    [',', '.'],
    [',', ','],
    [';', ','],
    [';', '.'],
    ['\t', '.'],
    ['\t', ','],
    [' ', '.'],
    ['|', '.'],
  );
  const form = pick(
    (v) => `${v}`,
    (v) => v.toFixed(digits + 1),
    (v) => v.toExponential(9).toUpperCase(),
  );
  const quoted = (cell) => (cell.includes(delimiter) ? `"${cell}"` : cell);
  const number = (value) => form(value).replace('.', decimal);

  const names = pick(
    undefined,
    (j) => `x${j}`,
    (j) => `size ${j}, in m`,
    (j) => `${2015 + j}`,
    (j) => `${900 + 2 * j}`,
    (j) => `[${j}] t`,
  );
  const label = pick(
    undefined,
    undefined,
    (i) => `site ${'abcdefg'[i % 7]}`,
    (i) => `2024-03-${10 + (i % 19)}`,
    (i) => `Run # ${i}`,
    'index',
  );
  const isIndexed = label === 'index' && names !== undefined;
  const labelOf = isIndexed ? (i) => `${(7 * i) % 31}` : label === 'index' ? undefined : label;
  const hasRemarks = names && !/^\d/.test(names(0)) && pick(false, false, true);
  const line = (first, cells, last) =>
    [...(labelOf ? [first] : []), ...cells, ...(hasRemarks ? [last] : [])].map(quoted).join(delimiter);
  const corner = isIndexed ? (delimiter === ' ' ? 'Unnamed: 0' : '') : 'name';

  const above = pick(
    [],
    [],
    ['Results of run 3'],
    ['# made in 2024', ''],
    ['Study of things', '12 samples, by hand', 'Gain: 3', ''],
  );
  const preamble = names || above.length < 3 ? above : [];
  const sums = list(cols, (j) =>
    number(Number(values.reduce((sum, row) => sum + row[j], 0).toFixed(digits))),
  );
  const totals =
    labelOf && !isIndexed ? pick([], [line('Total', sums, 'all')], [line('Yhteensä', sums, 'all')]) : [];
  const footer = [...totals, ...pick([], [], ['', 'Source: survey of 2020'])];
  const lines = [
    ...preamble,
    ...(names ? [line(corner, list(cols, names), 'note')] : []),
    ...values.map((row, i) => line(labelOf?.(i), row.map(number), pick('ok', 'redo 2x', 'a;b', 'gi|12'))),
    ...footer,
  ];
  const truth = {
    delimiter: { ' ': 'space' }[delimiter] ?? delimiter,
    decimal,
    header: names !== undefined,
    indexColumn: Boolean(labelOf),
    skipRows: preamble.length,
    skipFooter: footer.filter(Boolean).length,
  };
  return { values, text: lines.join(pick('\n', '\r\n')) + pick('', '\n'), truth, hasOwnB: pick(true, false) };
}

test('4000 random tables', async () => {
  let asked = 0;
  for (let seed = 1; seed <= 4000; seed++) {
    const { values, text, truth, hasOwnB } = randomTable(seed);
    const b = values.map((row) => row.at(-1));
    const options = hasOwnB ? {} : { rhsColumn: 'last' };
    for (;;) {
      const outcome = await readSystem(
        file('A.csv', text),
        hasOwnB ? file('b.json', `[${b}]`) : undefined,
        options,
      ).catch((error) => error);
      const context = `seed ${seed} with ${JSON.stringify(options)}: ${outcome.message}\n${text}`;
      if (!(outcome instanceof Error)) {
        expect([nested(outcome.A), [...outcome.b]], context).toEqual([
          hasOwnB ? values : values.map((row) => row.slice(0, -1)),
          b,
        ]);
        break;
      }
      const flagOf = (name) => `--${name.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)}`;
      const named = Object.keys(truth).filter(
        (name) => !(name in options) && outcome.message.includes(flagOf(name)),
      );
      expect([outcome instanceof FormatError, named.length > 0], context).toEqual([true, true]);
      for (const name of named) options[name] = truth[name];
      asked++;
    }
  }
  expect([asked > 100, asked < 2000]).toEqual([true, true]);
});
