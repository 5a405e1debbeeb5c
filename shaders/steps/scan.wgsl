// What the kernels of a scan share. A step is project, then back-project, on ANGLES angles at once. The method is in
// src/scan/stepper.ts, and the geometry in src/scan/geometry.ts.

struct Scan {
  size: u32,
  detectors: u32,
  rays: u32,
  phase: u32,
  // 0 where one pair of bounds serves every pixel, and else 1.
  boundsStep: u32,
  pitch: f32,
  // Where the axis meets the detector, counted in detectors.
  axis: f32,
  curvature: f32,
  squaredDamping: f32,
  momentum: f32,
}

const STEP = 0u;
const RENEW = 1u;

// The host gives each angle's cosine and sine, as a shader's own need only be good to 2⁻¹¹.
struct View {
  direction: vec2f,
  // NONE where the last step of a pass has too few.
  angle: u32,
}

const NONE = 0xffffffffu;

// What a ray has met in this pass: its squared gap, residual and y, and y times its product with x.
alias Tally = array<Cell, 4>;

struct Work {
  // The step of this submission. Each kernel reads one of these, and sets the other for the kernel that comes next.
  toProject: u32,
  toBackProject: u32,
  @align(16) tallies: array<Tally>,
}

// The planes of `images`, and of `onRays`. The last of those is shorter: it has the change in y of this step's rays.
const X = 0u;
const Z = 1u;
const LAST_Z = 2u;
const ANCHOR = 3u;
const LOWER = 4u;
const UPPER = 5u;
const Y = 0u;
const LAST_Y = 1u;
const RHS = 2u;
const WEIGHT = 3u;
const CHANGE = 4u;

@group(0) @binding(0) var<uniform> scan: Scan;
@group(0) @binding(1) var<storage, read_write> images: array<Cell>;
@group(0) @binding(2) var<storage, read_write> onRays: array<Cell>;
@group(0) @binding(3) var<storage, read> views: array<View>;
@group(0) @binding(4) var<storage, read_write> work: Work;
@group(0) @binding(5) var<storage, read> overlaps: array<f32>;

fn atPixel(plane: u32, pixel: u32) -> u32 { return plane * scan.size * scan.size + pixel; }
fn atRay(plane: u32, ray: u32) -> u32 { return plane * scan.rays + ray; }
fn centre() -> f32 { return f32(scan.size - 1) / 2; }
fn offsetOf(detector: u32) -> f32 { return (f32(detector) - scan.axis) * scan.pitch; }

// The ray at offset t is the line normal · (u, v) = t.
fn normalOf(direction: vec2f, t: f32) -> vec2f { return direction + scan.curvature * t * vec2f(direction.y, -direction.x); }

fn setZ(pixel: u32, z: Cell) {
  images[atPixel(Z, pixel)] = z;
  let bounds = pixel * scan.boundsStep;
  images[atPixel(X, pixel)] = min(max(z, images[atPixel(LOWER, bounds)]), images[atPixel(UPPER, bounds)]);
}
