// Student's t distribution, for whole degrees of freedom: Abramowitz and Stegun, 26.7.3 and 26.7.4.

/** The chance that |t| is under √freedom·tan(angle). */
function chanceWithin(angle: number, freedom: number): number {
  const [isOdd, cosine] = [freedom % 2 === 1, Math.cos(angle)];
  let [sum, term] = [0, isOdd ? cosine : 1];
  for (let power = Number(isOdd); power <= freedom - 2; power += 2) {
    sum += term;
    term *= ((power + 1) / (power + 2)) * cosine ** 2;
  }
  return isOdd ? (2 / Math.PI) * (angle + Math.sin(angle) * sum) : Math.sin(angle) * sum;
}

/** What |t| stays under with that chance. */
export function studentQuantile(chance: number, freedom: number): number {
  let [low, high] = [0, Math.PI / 2];
  while (high - low > 1e-12) {
    const angle = (low + high) / 2;
    if (chanceWithin(angle, freedom) < chance) low = angle;
    else high = angle;
  }
  return Math.sqrt(freedom) * Math.tan(high);
}
