// The first pass over a system that the host has not seen. It fills in each row's record, and finds NaN and infinity by
// their bits. Each team reports on its own run of rows, and the host adds those reports up.

struct Survey {
  run: u32,
  // Where this right-hand side lies among others.
  firstRhs: u32,
  rhsStride: u32,
  isWeighted: u32,
}

struct Findings {
  // `Squares` of the weighted rows, and of b: weighted, plain, and on unit rows.
  squares: array<Squares, 4>,
  // The first bad number: its row, its place there or NONE if it is in b, and its bits. Then the least weighted norm.
  fault: vec3u,
  shortest: f32,
}

@group(1) @binding(0) var<uniform> survey: Survey;
@group(1) @binding(2) var<storage, read> givenRhs: array<u32>;
@group(1) @binding(3) var<storage, read> roots: array<f32>;
@group(1) @binding(4) var<storage, read_write> findings: array<Findings>;

const NONE = 0xffffffffu;
// The bits of the least normal number. Those of TOO_LARGE come from the host.
const LEAST_NORMAL = 0x00800000u;

// Sums of squares that neither overflow nor underflow (Blue, 1978): of small numbers times 2⁸⁰, of middling ones, and
// of large ones over 2⁸⁰. The last float counts bad numbers.
alias Squares = vec4f;

fn isBad(bits: vec4u) -> vec4<bool> { return (bits & vec4u(0x7fffffff)) >= vec4u(TOO_LARGE); }

fn squaresOf(bits: vec4u) -> Squares {
  let magnitude = select(bits & vec4u(0x7fffffff), vec4u(), isBad(bits));
  let sizes = bitcast<vec4f>(max(magnitude, min(magnitude, vec4u(1)) * LEAST_NORMAL));
  let small = select(vec4f(), sizes, sizes < vec4f(0x1p-40f));
  let large = select(vec4f(), sizes, sizes > vec4f(0x1p40f));
  let middling = select(sizes, vec4f(), small + large > vec4f());
  let scaled = mat2x4f(small * 0x1p80f, large * 0x1p-80f);
  return Squares(dot(scaled[0], scaled[0]), dot(middling, middling), dot(scaled[1], scaled[1]), f32(any(isBad(bits))));
}

fn squaresOfParts(parts: vec2f) -> Squares {
  return squaresOf(bitcast<vec4u>(vec4f(min(abs(parts), vec2f(0x1p109f)), 0, 0)));
}

// The sum of the next smaller numbers is scaled down in two steps, since 2⁻¹⁶⁰ is no float.
fn normOf(squares: Squares) -> f32 {
  let lower = select(squares.x, squares.y, squares.z > 0);
  let rest = select(0, ldexp(ldexp(lower, -80), -80), lower > 0x1p40f);
  if squares.z > 0 { return sqrt(squares.z + rest) * 0x1p80f; }
  return select(sqrt(squares.x) * 0x1p-80f, sqrt(squares.y + rest), squares.y > 0);
}

fn firstFault(row: u32) -> vec3u {
  for (var packet = 0u; packet < packetsIn(row); packet++) {
    let bits = bitsAt(row, packet);
    for (var i = 0u; i < 4; i++) {
      if isBad(bits)[i] { return vec3u(row, columnAt(row, packet, i), bits[i]); }
    }
  }
  return vec3u(NONE);
}

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation, grid: Grid) {
  if onlyChecksTeams(invocation, grid) { return; }
  let team = joinTeam(invocation);
  var found = Findings(array<Squares, 4>(), vec3u(NONE), 0x1p127f);
  for (var k = 0u; k < survey.run; k++) {
    let row = rowInRun(team, survey.run, k);
    var share = Squares();
    if row < system.rows {
      for (var packet = lane; packet < packetsIn(row); packet += LANES) { share += squaresOf(bitsAt(row, packet)); }
    }
    let squares = teamSum(share);
    if lane == 0 && row < system.rows {
      let at = survey.firstRhs + row * survey.rhsStride;
      let rhsBits = vec4u(givenRhs[at], select(0, givenRhs[at + u32(COMPLEX)], COMPLEX), 0, 0);
      var record = Record();
      record.root = select(1, roots[row], survey.isWeighted == 1);
      if squares.w == 0 && !any(isBad(rhsBits)) {
        record.rhs = bitcast<vec2f>(rhsBits.xy);
        record.norm = normOf(squares);
        record.inverseNorm = select(0, 1 / max(record.norm, 0x1p-126f), record.norm > 0);
        record.toUnit = select(0, record.inverseNorm, record.root > 0);
        found.squares[0] += squaresOfParts(vec2f(record.root * record.norm, 0));
        found.squares[1] += squaresOfParts(record.root * record.rhs);
        found.squares[2] += squaresOf(rhsBits);
        found.squares[3] += squaresOfParts(record.toUnit * min(abs(record.rhs), vec2f(0x1p109f * min(1, record.norm))));
        if record.toUnit > 0 { found.shortest = min(found.shortest, record.root * record.norm); }
      } else if record.root > 0 && found.fault.x == NONE {
        found.fault = select(vec3u(row, NONE, rhsBits[u32(!isBad(rhsBits).x)]), firstFault(row), squares.w > 0);
      }
      records[row] = record;
    }
  }
  if lane == 0 { findings[team] = found; }
}
