// Sums Vitest's JSON reports into one closing line.
import { readFileSync } from 'node:fs';

interface Report {
  numPassedTests: number;
  numFailedTests: number;
  numPendingTests: number;
  testResults: { status: string; assertionResults: { status: string }[] }[];
}

const reports: Report[] = process.argv.slice(2).map((path) => JSON.parse(readFileSync(path, 'utf8')));
const total = (count: (report: Report) => number): number =>
  reports.reduce((sum, report) => sum + count(report), 0);
const filesThatFailedOutsideATest = ({ testResults }: Report): number =>
  testResults.filter(
    (file) => file.status === 'failed' && file.assertionResults.every((t) => t.status !== 'failed'),
  ).length;

const passed = total((report) => report.numPassedTests);
const failed = total((report) => report.numFailedTests + filesThatFailedOutsideATest(report));
const skipped = total((report) => report.numPendingTests);
console.log(`${passed} passed, ${failed} failed${skipped ? `, ${skipped} skipped` : ''}`);
