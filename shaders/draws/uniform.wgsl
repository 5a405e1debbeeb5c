// `uniformRows` of src/core/sampling.ts, bit for bit.

// A long sample must not be unrolled, as its loops nest.
fn drawCount() -> u32 { return select(chunk.rowsPerStep, ROWS_PER_STEP, ROWS_PER_STEP <= 8); }

fn pickRows(step: u32) -> Rows {
  var rows: Rows;
  let state = stepState(step);
  for (var i = 0u; i < ROWS_PER_STEP; i++) {
    rows[i] = drawWord(state, i) % (max(chunk.rows, i + 1) - i);
  }
  // Each draw counts among the rows that earlier ones left.
  for (var i = drawCount() - 1; i > 0; i--) {
    for (var later = i; later < drawCount(); later++) { rows[later] += u32(rows[later] >= rows[i - 1]); }
  }
  for (var i = 1u; i < ROWS_PER_STEP; i++) { rows[i] = select(rows[0], rows[i], i < chunk.rows); }
  return rows;
}
