// src/backends/reference/rules/quantile-pair.ts

fn applyRule(rows: Rows, step: u32) {
  let pair = measurePair(rows[0], rows[1]);
  let length = sqrt(pairGain(pair));
  let limit = memory;
  var share = 0f;
  if length > 0 && (limit == 0 || step < WARM_UP) {
    memory = select(min(limit, length), length, limit == 0);
  } else if length > 0 {
    let isShort = length <= limit;
    memory = limit * exp(LIMIT_RATE * (chunk.quantile - f32(isShort)));
    share = select(f32(SPARSE) * limit / length, 1, isShort);
  }
  takePair(pair, share);
}
