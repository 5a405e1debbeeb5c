// The running mean of src/backends/averaging.ts.

fn averagedBy(step: u32) -> u32 { return step - min(step, chunk.averageFrom); }
fn inStretch(count: u32) -> u32 { return count & (chunk.stretch - 1); }
fn offsetAt(slot: u32) -> Packet { return load(X, slot) - load(ANCHOR, slot); }

// Call it after every step, with the number of steps averaged.
fn endStretch(count: u32) {
  if count == 0 || inStretch(count) > 0 { return; }
  let hasDoubled = (count & (count - 1)) == 0;
  fence();
  for (var slot = 0u; slot < slots(); slot++) {
    let lag = load(LAG, slot) - f32(chunk.stretch) * offsetAt(slot);
    store(LAG, slot, select(lag, Packet(), hasDoubled));
    if hasDoubled { store(ANCHOR, slot, load(ANCHOR, slot) - lag / f32(count)); }
  }
  fence();
}

// With no step averaged yet, the anchor and the lag are zero, and this is x.
fn meanAt(slot: u32, count: u32) -> Packet {
  let share = 1 / f32(max(count, 1));
  let ofOffset = select(f32(inStretch(count)) * share, 1, count == 0);
  return load(ANCHOR, slot) + (ofOffset * offsetAt(slot) - share * load(LAG, slot));
}
