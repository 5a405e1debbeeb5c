// The 2SRK step for real dense rows, with one read of each row and one reduction. The sum p and difference q of two
// real unit rows are always orthogonal, so their inner product is never needed.

var<private> sums: array<Packet, REGISTER_SLOTS>;
var<private> differences: array<Packet, REGISTER_SLOTS>;

fn measurePair(r: u32, s: u32) -> Pair {
  var share = vec4f();
  for (var slot = 0u; slot < slots(); slot++) {
    let first = rowPacket(r, slot);
    let second = rowPacket(s, slot);
    let p = first + second;
    let q = first - second;
    let x = load(X, slot);
    share += vec4f(dot(x, p), dot(x, q), dot(p, p), dot(q, q));
    if IN_REGISTERS {
      sums[slot] = p;
      differences[slot] = q;
    }
  }
  let total = teamSum(share);
  let residuals = vec2f(rhs(r) + rhs(s), rhs(r) - rhs(s)) - total.xy;
  return Pair(r, s, 1, residuals.x, residuals.y, inverseSquares(total.zw));
}

// Takes a share of the step of the pair that was measured last.
fn takePair(pair: Pair, share: f32) {
  let along = (share * relaxation) * vec2f(pair.ofSum, pair.ofDifference) * pair.inverses;
  for (var slot = 0u; slot < slots(); slot++) {
    var change: Packet;
    if IN_REGISTERS {
      change = along.x * sums[slot] + along.y * differences[slot];
    } else {
      change = (along.x + along.y) * rowPacket(pair.r, slot) + (along.x - along.y) * rowPacket(pair.s, slot);
    }
    store(X, slot, load(X, slot) + change);
    if AVERAGES { store(LAG, slot, load(LAG, slot) + lagWeight * change); }
  }
}
