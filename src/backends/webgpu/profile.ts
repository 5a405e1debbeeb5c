import type { Profile } from '../backend.ts';

/** Runs `work`, and adds its time to one entry of the profile if there is one. */
export function timed<Result>(
  profile: Profile | undefined,
  entry: keyof Profile,
  work: () => Result,
): Result {
  const start = performance.now();
  const result = work();
  if (profile) profile[entry] = (profile[entry] ?? 0) + performance.now() - start;
  return result;
}
