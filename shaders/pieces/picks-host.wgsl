// Row indices that the host drew: by trial, then step, then draw.

@group(1) @binding(3) var<storage, read> picks: array<Rows>;

var<private> firstPick: u32;

fn startPicks(trial: u32) { firstPick = trial * (chunk.endStep - chunk.firstStep) - chunk.firstStep; }
fn pickRows(step: u32) -> Rows { return picks[firstPick + step]; }
