// src/backends/reference/rules/quantile-row.ts

fn applyRule(drawn: Rows, step: u32) {
  var rows = drawn;
  let miss = residual(rows[0], X);
  var smaller = 0f;
  for (var i = 1u; i < chunk.rowsPerStep; i++) { smaller += f32(abs2(residual(rows[i], X)) < abs2(miss)); }
  // Teams must reach their barriers together, so a step that is passed over is one of length 0.
  moveAlong(rows[0], f32(smaller < chunk.quantile * f32(ROWS_PER_STEP - 1)) * miss);
}
