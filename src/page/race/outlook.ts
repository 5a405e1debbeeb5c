// What the race says before it runs. It says only what holds: noise and rounding end the forecast.
import { type Curve, forecastCurve } from '../../plot/curves.ts';
import { count, setText } from '../dom.ts';
import type { Outlook } from './job.ts';

const GOAL = 1e-4;

/** The forecast, for as long as it is above the floor. */
export function forecastAbove(outlook: Outlook): Curve[] {
  if (outlook.floor === undefined) return [];
  const { x, ...curve } = forecastCurve(outlook);
  const length = outlook.forecast.errors.filter((error) => error >= Number(outlook.floor)).length;
  return length > 1 ? [{ ...curve, label: 'Forecast for 2SRK', x: x.slice(0, length) }] : [];
}

function rowsToGoal({ forecast: { steps, errors } }: Outlook): number {
  const i = errors.findIndex((error) => error <= GOAL);
  const share = Math.log(errors[i - 1] / GOAL) / Math.log(errors[i - 1] / errors[i]);
  return 2 * Math.ceil(steps[i - 1] + (share || 1) * (steps[i] - steps[i - 1]));
}

function explanation(outlook: Outlook): string {
  const { rankDeficient, rank, cols, floor, estimated } = outlook;
  if (rankDeficient) return `A has rank ${rank} of ${cols}, so no method can find all of x.`;
  if (floor === Infinity)
    return 'There is no forecast: with corrupt rows, only the quantile methods converge.';
  const sample = estimated ? ' It comes from a sample of the pairs of rows.' : '';
  if (floor === undefined) return `The forecast holds only if some x solves every equation.${sample}`;
  if (floor <= GOAL) return `The forecast is made from A and the start, before any trial runs.${sample}`;
  return `Noise or rounding stops the error on its way, so the forecast is drawn only while it is well above that level.${sample}`;
}

export function showOutlook(outlook?: Outlook | null): void {
  const { delta, Delta, floor = 0, rankDeficient } = outlook ?? {};
  for (const [id, value] of Object.entries({ delta, Delta })) setText(id, value?.toFixed(4) ?? '–');
  const holds = outlook && !rankDeficient && floor <= GOAL;
  setText('forecast', holds ? count(rowsToGoal(outlook)) : '–');
  const otherwise = outlook === null ? 'A is too large for a forecast here.' : '';
  setText('prediction', outlook ? explanation(outlook) : otherwise);
}
