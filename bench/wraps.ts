import { globals } from 'webgpu';

/** An object, one of its methods, and what runs in its place. `call` runs the method itself. */
export type Wrap = [owner: object, method: string, instead: (call: () => unknown, self: unknown) => unknown];

/** The prototype of one of the driver's classes. */
export function driver(name: string): object {
  return (globals as Record<string, { prototype: object }>)[name].prototype;
}

export async function withWraps<Result>(
  wraps: readonly Wrap[],
  work: () => Promise<Result>,
): Promise<Result> {
  const undo = wraps.map(([owner, method, instead]) => {
    const methods = owner as Record<string, (...args: unknown[]) => unknown>;
    const original = methods[method];
    methods[method] = function (this: unknown, ...args: unknown[]): unknown {
      return instead(() => original.apply(this, args), this);
    };
    return (): void => {
      methods[method] = original;
    };
  });
  try {
    return await work();
  } finally {
    for (const restore of undo) restore();
  }
}
