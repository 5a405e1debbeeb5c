// Before a pass of steps, y and z go on by a share of their change since the last one. Before z is renewed, it goes
// back to its anchor.

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
  let i = id.y * groups.x * GROUP_SIZE + id.x;
  if i < scan.size * scan.size {
    let z = images[atPixel(Z, i)];
    setZ(i, select(images[atPixel(ANCHOR, i)], z + scan.momentum * (z - images[atPixel(LAST_Z, i)]), scan.phase == STEP));
    images[atPixel(LAST_Z, i)] = z;
  }
  if i < scan.rays && scan.phase == STEP {
    let y = onRays[atRay(Y, i)];
    onRays[atRay(Y, i)] = y + scan.momentum * (y - onRays[atRay(LAST_Y, i)]);
    onRays[atRay(LAST_Y, i)] = y;
  }
}
