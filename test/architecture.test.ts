import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { expect, test } from 'vitest';
import * as api from '../src/index.ts';
import * as io from '../src/io/index.ts';
import * as scan from '../src/scan/index.ts';
import { ROOT } from './support/process.ts';

const LAYERS = [
  'cli',
  'page',
  'plot',
  'io',
  'bench',
  'node-scan.ts',
  'node.ts',
  'index.ts',
  'scan',
  'batch',
  'solve',
  'trials',
  'theory',
  'problems',
  'linalg',
  'operators',
  'backends',
  'core',
];
const SOURCE = join(ROOT, 'src');
const layerOf = (path) => LAYERS.indexOf(path.split(sep)[0]);

const imports = readdirSync(SOURCE, { recursive: true })
  .filter((file) => /(?<!\.d)\.ts$/.test(file))
  .flatMap((file) =>
    [...readFileSync(join(SOURCE, file), 'utf8').matchAll(/(?:from |import ?\(?)'([^']+)'/g)].map(
      ([, name]) => ({
        file,
        target: name.startsWith('.') ? relative(SOURCE, join(SOURCE, dirname(file), name)) : name,
      }),
    ),
  );

test('imports point down the layers', () => {
  expect(imports.length).toBeGreaterThan(300);
  expect(
    imports.filter(({ file, target }) => layerOf(target) >= 0 && layerOf(target) < layerOf(file)),
  ).toEqual([]);
});

test('every part of the source is in a layer', () => {
  expect(imports.filter(({ file }) => layerOf(file) < 0)).toEqual([]);
});

test('no folder of the solver has over a dozen files', () => {
  const files = readdirSync(join(SOURCE, 'solve'), { recursive: true }).filter((file) =>
    file.endsWith('.ts'),
  );
  const folders = files.map(dirname);
  expect(folders.filter((folder) => folders.filter((other) => other === folder).length > 12)).toEqual([]);
});

test('the page reaches the library through its public entries alone', () => {
  expect(
    imports.filter(
      ({ file, target }) =>
        file.startsWith('page') &&
        layerOf(target) > LAYERS.indexOf('index.ts') &&
        target !== join('scan', 'index.ts'),
    ),
  ).toEqual([]);
});

test('only the command and the Node entry use Node', () => {
  expect(
    imports.filter(({ file, target }) => target.startsWith('node:') && !/^(cli|node\.ts)/.test(file)),
  ).toEqual([]);
});

test('the exports are the promised ones', () => {
  expect(Object.keys(api).sort().join(' ')).toBe(
    'BackendError DeviceLostError InputError KaczmarzError MemoryError OptionError analyze prepare prepareBatch problems runTrials solve solveBatch solveMany',
  );
  expect(Object.keys(scan).sort().join(' ')).toBe('findAxis projector reconstruct');
  expect(Object.keys(io).sort().join(' ')).toBe(
    'FormatError readMatrixFile readSystem readVectorFile writeTable',
  );
});
