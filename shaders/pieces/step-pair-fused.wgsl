// The 2SRK step for real dense rows, with one read of each row and one reduction.
// p = a_r + a_s and q = a_r − a_s are orthogonal, so each takes its own Kaczmarz step.

fn projectPair(r: u32, s: u32) {
  var sums: array<Packet, REGISTER_SLOTS>;
  var differences: array<Packet, REGISTER_SLOTS>;
  var share = vec4f();
  for (var slot = 0u; slot < slots(); slot++) {
    let ar = rowPacket(r, slot);
    let az = rowPacket(s, slot);
    let p = ar + az;
    let q = ar - az;
    let x = load(X, slot);
    share += vec4f(dot(x, p), dot(x, q), dot(p, p), dot(q, q));
    if IN_REGISTERS {
      sums[slot] = p;
      differences[slot] = q;
    }
  }
  let total = teamSum(share);
  let residuals = vec2f(rhs(r) + rhs(s), rhs(r) - rhs(s)) - total.xy;
  let along = select(vec2f(), residuals / max(total.zw, vec2f(PARALLEL_GAP)), total.zw > vec2f(PARALLEL_GAP));
  for (var slot = 0u; slot < slots(); slot++) {
    var change: Packet;
    if IN_REGISTERS {
      change = along.x * sums[slot] + along.y * differences[slot];
    } else {
      change = (along.x + along.y) * rowPacket(r, slot) + (along.x - along.y) * rowPacket(s, slot);
    }
    store(X, slot, load(X, slot) + change);
  }
}
