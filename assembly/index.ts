// The functions that src/backends/cpu/kernels.ts declares.
export { addCombinations, addProducts, solveTriangular } from './algebra';
export { advanceDual, advanceDualSparse, advanceDualWide } from './dual';
export { padRows, survey, sweep } from './passes';
export { addGram, addSketch } from './reductions';
export { clear } from './runs';
export { advanceSolve } from './solve';
export { setMatrix, setUnitRows } from './system';
export { advanceTrials, setMethod, setTrialArrays, setTrials } from './trials';
export { wideProduct } from './wide';
