// The generator of src/core/random.ts and the draw of src/core/sampling.ts, bit for bit.

var<private> keyOffset: u32;
var<private> keyStride: u32;

fn scramble(bits: u32) -> u32 {
  var h = (bits ^ (bits >> 16)) * 0x7feb352du;
  h = (h ^ (h >> 15)) * 0x846ca68bu;
  return h ^ (h >> 16);
}

fn startPicks(trial: u32) {
  keyOffset = scramble(scramble((chunk.firstTrial + trial) ^ chunk.seed.x) + chunk.seed.y);
  keyStride = scramble(keyOffset ^ chunk.seed.x) | 1;
}

fn pickRows(step: u32) -> Rows {
  var rows: Rows;
  if CYCLIC {
    rows[0] = step % system.rows;
    return rows;
  }
  let state = scramble(step ^ keyOffset);
  for (var i = 0u; i < ROWS_PER_STEP; i++) {
    rows[i] = scramble(state + (i + 1) * keyStride) % (max(system.rows, i + 1) - i);
  }
  // Each draw counts among the rows that earlier ones left.
  for (var i = ROWS_PER_STEP - 1; i > 0; i--) {
    for (var later = i; later < ROWS_PER_STEP; later++) { rows[later] += u32(rows[later] >= rows[i - 1]); }
  }
  for (var i = 1u; i < ROWS_PER_STEP; i++) { rows[i] = select(rows[0], rows[i], i < system.rows); }
  return rows;
}
