/** `npm test` runs a sample of each big sweep, and `npm run test:long` the whole. */
export const IS_LONG = process.env.KACZMARZ_SWEEP === 'whole';
export const sampleOf = (count) => (IS_LONG ? count : Math.ceil(count / 10));
