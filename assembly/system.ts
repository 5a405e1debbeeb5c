// The system that the kernels work on. The host lays it out in memory and passes the addresses.
// T is the float type of A and of the vectors; scalars are always f64.

export let complex: bool = false;
export let rowCount: u32 = 0;
/** Bytes in a vector or a dense row: a multiple of 16, padded with zeros. */
export let vectorBytes: usize = 0;
export let values: usize = 0;
/** A u32 for each sparse entry; 0 for dense rows. */
export let columns: usize = 0;
/** A u32 for each sparse row, and one more. */
export let starts: usize = 0;
/** The row of A behind each unit row, as u32. */
let ids: usize = 0;
/** An f64 for each unit row, which makes its stored values a unit vector. */
let scales: usize = 0;
/** One or two f64 for each unit row. */
let rhs: usize = 0;
export let parallelGap: f64 = 0;

export function setMatrix(
  isComplex: bool,
  bytes: usize,
  valuesAt: usize,
  columnsAt: usize,
  startsAt: usize,
): void {
  complex = isComplex;
  vectorBytes = bytes;
  values = valuesAt;
  columns = columnsAt;
  starts = startsAt;
}

export function setUnitRows(count: u32, idsAt: usize, scalesAt: usize, rhsAt: usize, gap: f64): void {
  rowCount = count;
  ids = idsAt;
  scales = scalesAt;
  rhs = rhsAt;
  parallelGap = gap;
}

export function idOf(row: u32): u32 {
  return load<u32>(ids + (row << 2));
}

export function scaleOf(row: u32): f64 {
  return load<f64>(scales + (row << 3));
}

export function rhsRe(row: u32): f64 {
  return load<f64>(rhs + (row << (complex ? 4 : 3)));
}

export function rhsIm(row: u32): f64 {
  return complex ? load<f64>(rhs + (row << 4), 8) : 0;
}

/** The imaginary part of the last complex result: a function can return only its real part. */
export let imaginary: f64 = 0;

export function result(re: f64, im: f64): f64 {
  imaginary = im;
  return re;
}
