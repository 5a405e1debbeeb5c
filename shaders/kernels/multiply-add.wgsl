// As many multiply-adds as a device can do: eight independent chains of four floats, and no loads between them.

struct Terms { factor: f32, addend: f32 }

@group(0) @binding(0) var<uniform> terms: Terms;
@group(0) @binding(1) var<storage, read_write> sums: array<vec4f>;

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3u) {
  var chains: array<vec4f, REGISTER_SLOTS>;
  chains[REGISTER_SLOT_ID] = vec4f(0, 1, 2, 3) + f32(4 * REGISTER_SLOT_ID + id.x);
  for (var round = 0u; round < ROUNDS; round++) {
    chains[REGISTER_SLOT_ID] = chains[REGISTER_SLOT_ID] * terms.factor + terms.addend;
  }
  var sum = vec4f();
  sum += chains[REGISTER_SLOT_ID];
  sums[id.x] = sum;
}
