// The module for scans: the walks of src/scan/rays.ts over one band of an image's lines, in float32. Threads take
// different bands, so they never write to the same pixel. A cell holds one pixel of one slice, or of four.

export { clear } from './runs';

/** The fields of a ray, as byte offsets: see RAY in src/scan/rays.ts. */
const START = 0;
const SLOPE = 8;
const FIRST = 16;
const END = 24;
const IS_STEEP = 32;
const RAY_BYTES = 48;
/** Positions are in fixed point. The upper half is the pixel, and the top of the lower half its neighbour's share. */
const ONE: f64 = 4294967296;
const SHARE_UNIT: f32 = 1 / 16777216;

function get<Cell>(at: usize): v128 {
  return sizeof<Cell>() === 4 ? v128.load32_zero(at) : v128.load(at);
}

function put<Cell>(at: usize, value: v128): void {
  if (sizeof<Cell>() === 4) v128.store32_lane(at, value, 0);
  else v128.store(at, value);
}

/** Sums the image along each ray into `cells`, or if `isBack` spreads `cells` along the rays. */
function walk<Cell>(
  isBack: bool,
  rays: usize,
  count: i32,
  isSteep: bool,
  from: i32,
  to: i32,
  image: usize,
  rowBytes: usize,
  cells: usize,
): void {
  const along = isSteep ? rowBytes : sizeof<Cell>();
  const across = isSteep ? sizeof<Cell>() : rowBytes;
  for (
    let ray = rays, cell = cells;
    ray < rays + count * RAY_BYTES;
    ray += RAY_BYTES, cell += sizeof<Cell>()
  ) {
    const first = max(from, load<f64>(ray, FIRST) as i32);
    const isMine = load<f64>(ray, IS_STEEP) === f64(isSteep);
    const end = image + along * select(min(to, load<f64>(ray, END) as i32), 0, isMine);
    const slope = load<f64>(ray, SLOPE);
    const step = nearest(slope * ONE) as i64;
    let position = ((load<f64>(ray, START) + first * slope) * ONE) as i64;
    // The lower half is kept in a vector too, which spares a conversion and a broadcast at each line.
    let lower = i32x4.splat(position as i32);
    const lowerStep = i32x4.splat(step as i32);
    const multiple = inline.always(get<Cell>(cell));
    const perShare = f32x4.mul(multiple, f32x4.splat(SHARE_UNIT));
    let own = f32x4.splat(0);
    let shared = own;
    for (let line = image + along * first; line < end; line += along) {
      const at = line + across * ((position >> 32) as usize);
      const share = f32x4.convert_i32x4_s(i32x4.shr_u(lower, 8));
      const near = inline.always(get<Cell>(at));
      const far = inline.always(get<Cell>(at + across));
      if (isBack) {
        const toFar = f32x4.mul(share, perShare);
        inline.always(put<Cell>(at, f32x4.add(near, f32x4.sub(multiple, toFar))));
        inline.always(put<Cell>(at + across, f32x4.add(far, toFar)));
      } else {
        own = f32x4.add(own, near);
        shared = f32x4.add(shared, f32x4.mul(share, f32x4.sub(far, near)));
      }
      position += step;
      lower = i32x4.add(lower, lowerStep);
    }
    if (!isBack) inline.always(put<Cell>(cell, f32x4.add(own, f32x4.mul(shared, f32x4.splat(SHARE_UNIT)))));
  }
}

export function projectBand(
  rays: usize,
  count: i32,
  isSteep: bool,
  from: i32,
  to: i32,
  image: usize,
  cellBytes: usize,
  rowBytes: usize,
  sums: usize,
): void {
  if (cellBytes === 4) inline.always(walk<f32>(false, rays, count, isSteep, from, to, image, rowBytes, sums));
  else inline.always(walk<v128>(false, rays, count, isSteep, from, to, image, rowBytes, sums));
}

/** Rays spill into the margin, at the places `before` and `after` of each line. Those are cleared again. */
export function backProjectBand(
  rays: usize,
  count: i32,
  isSteep: bool,
  from: i32,
  to: i32,
  image: usize,
  cellBytes: usize,
  rowBytes: usize,
  multiples: usize,
  before: i32,
  after: i32,
): void {
  if (cellBytes === 4)
    inline.always(walk<f32>(true, rays, count, isSteep, from, to, image, rowBytes, multiples));
  else inline.always(walk<v128>(true, rays, count, isSteep, from, to, image, rowBytes, multiples));
  const along = isSteep ? rowBytes : cellBytes;
  const across = isSteep ? cellBytes : rowBytes;
  for (let line = image + along * from; line < image + along * to; line += along) {
    for (let at = line; at < line + cellBytes; at += 4) {
      store<f32>(at + across * before, 0);
      store<f32>(at + across * after, 0);
    }
  }
}

/** x = z within the bounds, on the first `bytes` of each row. With `boundsBytes` 0, one row of bounds serves all. */
export function clipRows(
  z: usize,
  x: usize,
  lower: usize,
  upper: usize,
  rows: usize,
  bytes: usize,
  rowBytes: usize,
  boundsBytes: usize,
): void {
  for (let row: usize = 0; row < rows; row++) {
    const start = row * rowBytes;
    const bounds = row * boundsBytes;
    for (let at: usize = 0; at < bytes; at += 16) {
      const raised = f32x4.pmax(v128.load(z + start + at), v128.load(lower + bounds + at));
      v128.store(x + start + at, f32x4.pmin(raised, v128.load(upper + bounds + at)));
    }
  }
}
