// The system's words in a texture, for software drivers: they fetch a texel whole, but check and load
// each float of a buffer on its own.

@group(0) @binding(1) var texels: texture_storage_2d<rgba32uint, read>;

fn word(index: u32) -> vec4u { return textureLoad(texels, vec2u(index % TEXTURE_WIDTH, index / TEXTURE_WIDTH)); }
fn floatBits(index: u32) -> u32 { return word(index / 4)[index % 4]; }
