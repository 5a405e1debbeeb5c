// Rows that the host has scaled to unit norm, and padded.

fn onUnitRow(row: u32, bits: vec4u) -> vec4f { return bitcast<vec4f>(bits); }
fn rowWord(row: u32, packet: u32) -> vec4f { return bitcast<vec4f>(word(row * packets() + packet)); }
