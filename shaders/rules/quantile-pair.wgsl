// src/backends/reference/rules/quantile-pair.ts

fn applyRule(rows: Rows, step: u32) {
  let pair = measurePair(rows[0], rows[1]);
  let length = sqrt(pairGain(pair));
  let limit = memory;
  var share = 0f;
  if limit == 0 || step < WARM_UP {
    if length > 0 { memory = select(min(limit, length), length, limit == 0); }
  } else if length > 0 || !SPARSE {
    let isShort = length <= limit;
    memory = max(LEAST_LIMIT, limit * exp(LIMIT_RATE * (chunk.quantile - f32(isShort))));
    share = select(f32(SPARSE) * limit / max(length, limit), 1, isShort);
  }
  takePair(pair, share);
}
