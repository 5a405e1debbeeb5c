// The caller's own buffer, where its rows do not start on whole words.

@group(0) @binding(1) var<storage, read> floats: array<u32>;

fn floatBits(index: u32) -> u32 { return floats[index]; }
fn word(index: u32) -> vec4u { return vec4u(floats[4 * index], floats[4 * index + 1], floats[4 * index + 2], floats[4 * index + 3]); }
