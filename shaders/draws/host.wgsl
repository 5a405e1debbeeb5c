// Row indices that the host drew: by trial, then step, then draw.

@group(1) @binding(3) var<storage, read> picks: array<Rows>;

fn pickRows(step: u32) -> Rows { return picks[trial * (chunk.endStep - chunk.firstStep) + step - chunk.firstStep]; }
