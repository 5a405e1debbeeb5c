// The functions that src/backends/cpu/kernels.ts declares.
export { addCombinations, addProducts, solveTriangular } from './algebra';
export { advanceDual, advanceDualSparse, advanceDualWide, measureOverlaps } from './dual';
export { tabulateGaps } from './fused';
export { packDense, packSparse } from './pack';
export { padRows, survey, sweep } from './passes';
export { addGram, addSketch } from './reductions';
export { clear } from './runs';
export { advanceSolve } from './solve';
export { advanceTrials } from './trials';
export { wideProduct } from './wide';
