// `shuffledRows` of src/core/sampling.ts, bit for bit: a Feistel permutation, applied until it lands on a row.

const FEISTEL_ROUNDS = 8u;

fn permute(position: u32, roundKeys: array<u32, FEISTEL_ROUNDS>) -> u32 {
  let halfBits = max(3, (33 - countLeadingZeros(chunk.rows - 1)) / 2);
  let mask = (1u << halfBits) - 1;
  var row = position;
  loop {
    for (var round = 0u; round < FEISTEL_ROUNDS; round++) {
      let right = row & mask;
      row = (right << halfBits) | ((row >> halfBits) ^ (scramble(right ^ roundKeys[round]) & mask));
    }
    if row < chunk.rows { break; }
  }
  return row;
}

fn pickRows(step: u32) -> Rows {
  let stepsPerEpoch = max(1, chunk.rows / ROWS_PER_STEP);
  let state = stepState(step / stepsPerEpoch);
  var roundKeys: array<u32, FEISTEL_ROUNDS>;
  for (var round = 0u; round < FEISTEL_ROUNDS; round++) { roundKeys[round] = drawWord(state, round); }
  var rows: Rows;
  for (var i = 0u; i < chunk.rowsPerStep; i++) {
    rows[i] = permute((step % stepsPerEpoch * ROWS_PER_STEP + i) % chunk.rows, roundKeys);
  }
  return rows;
}
