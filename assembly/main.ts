// The module for trials and solves. src/backends/cpu/kernels.ts declares its functions.
export { addCombinations, addProducts, solveTriangular } from './algebra';
export { advanceDual, advanceDualSparse, advanceDualWide, measureOverlaps } from './dual';
export { tabulateGaps } from './fused';
export { packDense, packSparse } from './pack';
export { padRows, survey, sweep } from './passes';
export { advancePrimal } from './primal';
export { addGram, addSketch } from './reductions';
export { clear } from './runs';
export { advanceTrials } from './trials';
export { wideProduct } from './wide';
