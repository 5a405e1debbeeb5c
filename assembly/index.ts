// The functions that src/backends/cpu/kernels.ts declares.
export { resetSmallestGap, smallestGap } from './pair';
export { survey, sweep } from './passes';
export { advanceSolve, setSolve } from './solve';
export { setMatrix, setUnitRows } from './system';
export { advanceTrials, setMethod, setTrialArrays, setTrials } from './trials';
