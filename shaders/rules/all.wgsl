// Steps on all the rows that were drawn.

fn applyRule(drawn: Rows, step: u32) {
  var rows = drawn;
  if ROWS_PER_STEP == 1 || (HYBRID && step >= chunk.switchAt) {
    for (var i = 0u; i < ROWS_PER_STEP; i++) { moveAlong(rows[i], residual(rows[i], X)); }
  } else if ROWS_PER_STEP == 2 {
    takePair(measurePair(rows[0], rows[ROWS_PER_STEP - 1]), 1);
  } else {
    projectBlock(rows);
  }
}
