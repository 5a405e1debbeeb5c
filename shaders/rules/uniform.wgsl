// `uniformRows` of src/core/sampling.ts, bit for bit.

fn pickRows(step: u32) -> Rows {
  var rows: Rows;
  let state = stepState(step);
  for (var i = 0u; i < ROWS_PER_STEP; i++) {
    rows[i] = drawWord(state, i) % (max(system.rows, i + 1) - i);
  }
  // Each draw counts among the rows that earlier ones left.
  for (var i = ROWS_PER_STEP - 1; i > 0; i--) {
    for (var later = i; later < ROWS_PER_STEP; later++) { rows[later] += u32(rows[later] >= rows[i - 1]); }
  }
  for (var i = 1u; i < ROWS_PER_STEP; i++) { rows[i] = select(rows[0], rows[i], i < system.rows); }
  return rows;
}
