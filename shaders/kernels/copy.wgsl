// Writes x into one column of the caller's buffer, which need only be a storage buffer.

struct Column {
  count: u32,
  first: u32,
  stride: u32,
}

@group(0) @binding(0) var<uniform> column: Column;
@group(0) @binding(1) var<storage, read> x: array<u32>;
@group(0) @binding(2) var<storage, read_write> out: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) size: vec3u) {
  let j = id.y * size.x * 64 + id.x;
  if j < column.count { out[column.first + j * column.stride] = x[j]; }
}
