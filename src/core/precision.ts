export const PRECISIONS = ['f32', 'f64'] as const;
export type Precision = (typeof PRECISIONS)[number];

/** The gap between 1 and the next number. */
export const EPSILON: Record<Precision, number> = { f32: 2 ** -23, f64: Number.EPSILON };

/** A smaller float64 sum may have lost digits to underflow, and counts as zero. */
export const UNDERFLOW = 1e-300;
