// Row indices that the host drew: by trial, then step, then draw.

@group(1) @binding(3) var<storage, read> picks: array<u32>;

var<private> firstPick: u32;

fn startPicks(trial: u32) { firstPick = trial * (chunk.endStep - chunk.firstStep) * ROWS_PER_STEP; }

fn pickRows(step: u32) -> Rows {
  var rows: Rows;
  for (var i = 0u; i < ROWS_PER_STEP; i++) { rows[i] = picks[firstPick + (step - chunk.firstStep) * ROWS_PER_STEP + i]; }
  return rows;
}
