// src/backends/reference/rules/greedy.ts

fn applyRule(drawn: Rows, step: u32) {
  var rows = drawn;
  var worst = rows[0];
  var miss = Scalar();
  for (var i = 0u; i < chunk.rowsPerStep; i++) {
    let found = residual(rows[i], X);
    if abs2(found) > abs2(miss) {
      worst = rows[i];
      miss = found;
    }
  }
  if CHOSEN == 1 {
    moveAlong(worst, miss);
    return;
  }
  var partner = worst;
  var longest = 0f;
  for (var i = 0u; i < chunk.rowsPerStep; i++) {
    let gain = pairGain(measurePair(worst, rows[i]));
    partner = select(partner, rows[i], gain > longest);
    longest = max(longest, gain);
  }
  takePair(measurePair(worst, partner), 1);
}
