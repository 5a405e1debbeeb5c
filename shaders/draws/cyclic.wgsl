// The rows in order.

fn pickRows(step: u32) -> Rows { return Rows(step % chunk.rows); }
