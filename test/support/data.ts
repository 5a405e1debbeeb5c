import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';

/** The folder of public test files, which are not part of this project. */
export const DATA = process.env.KACZMARZ_DATA;
export const describeWithData = describe.skipIf(!DATA);
export const dataFile = (name) => readFileSync(join(DATA, name));
