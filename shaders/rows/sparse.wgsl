// Sparse rows, with the functions of dense.wgsl. Lanes take turns over a row's entries.
// A word holds two real entries (column, value) or one complex entry (column, re, im).

alias Packet = Scalar;

struct Entry {
  column: u32,
  value: Scalar,
}

// (re, im, 0, column)
fn entryBits(k: u32) -> vec4u {
  if COMPLEX { return vec4u(word(k).yz, 0, word(k).x); }
  let bits = select(word(k / 2).xy, word(k / 2).zw, k % 2 == 1);
  return vec4u(bits.y, 0, 0, bits.x);
}

fn entry(row: u32, k: u32) -> Entry {
  let bits = entryBits(k);
  return Entry(bits.w, scalar(onUnitRow(row, bits).xy));
}

fn rowStart(row: u32) -> u32 { return word(system.recordsAt + row).w; }
fn solutionPacket(slot: u32) -> Packet { return scalar(solutionWord(slot).xy); }
fn firstOf(packet: Packet) -> f32 { return partsOf(packet).x; }
fn packetAbs2(packet: Packet) -> f32 { return abs2(packet); }

// A row's value in any column, by bisection.
fn valueAt(row: u32, column: u32) -> Scalar {
  var low = rowStart(row);
  var high = rowStart(row + 1);
  while low < high {
    let middle = low + (high - low) / 2;
    let found = entry(row, middle);
    if found.column == column { return found.value; }
    if found.column < column { low = middle + 1; } else { high = middle; }
  }
  return Scalar();
}

// Lanes meet in the same columns of a vector, so a change is fenced on both sides.
fn fence() {
  if LANES > 1 { storageBarrier(); }
}

fn dotShare(row: u32, vector: u32) -> Scalar {
  var sum = Scalar();
  let end = rowStart(row + 1);
  for (var k = rowStart(row) + lane; k < end; k += LANES) {
    let a = entry(row, k);
    sum += times(a.value, vectors[addressOf(vector, a.column)]);
  }
  return sum;
}

fn addRow(row: u32, multiple: Scalar, vector: u32) {
  fence();
  let end = rowStart(row + 1);
  for (var k = rowStart(row) + lane; k < end; k += LANES) {
    let a = entry(row, k);
    vectors[addressOf(vector, a.column)] += times(multiple, conj(a.value));
  }
  fence();
}

fn drainShare(row: u32, vector: u32) -> f32 {
  fence();
  var sum = 0f;
  let end = rowStart(row + 1);
  for (var k = rowStart(row) + lane; k < end; k += LANES) {
    let at = addressOf(vector, entryBits(k).w);
    sum += abs2(vectors[at]);
    vectors[at] = Scalar();
  }
  return sum;
}

fn innerShare(r: u32, s: u32) -> Scalar {
  var sum = Scalar();
  let end = rowStart(r + 1);
  for (var k = rowStart(r) + lane; k < end; k += LANES) {
    let a = entry(r, k);
    sum += times(a.value, conj(valueAt(s, a.column)));
  }
  return sum;
}

// The columns of two rows, each once: index i < unionLength gives one, or zeros in place of a repeat.
struct Overlap {
  column: u32,
  first: Scalar,
  second: Scalar,
}

fn rowLength(row: u32) -> u32 { return rowStart(row + 1) - rowStart(row); }
fn unionLength(r: u32, s: u32) -> u32 { return rowLength(r) + rowLength(s); }

fn overlap(r: u32, s: u32, i: u32) -> Overlap {
  let inFirst = i < rowLength(r);
  let own = entry(select(s, r, inFirst), select(rowStart(s) + i - rowLength(r), rowStart(r) + i, inFirst));
  let other = valueAt(select(r, s, inFirst), own.column);
  // A zero in the first row, stored or not, leaves its column to the second.
  if inFirst { return Overlap(own.column, own.value, select(other, Scalar(), isZero(own.value))); }
  return Overlap(own.column, Scalar(), select(Scalar(), own.value, isZero(other)));
}

fn isZero(z: Scalar) -> bool { return all(partsOf(z) == vec2f()); }

fn gapShare(r: u32, s: u32, sigma: Scalar) -> f32 {
  var sum = 0f;
  let length = unionLength(r, s);
  for (var i = lane; i < length; i += LANES) {
    let both = overlap(r, s, i);
    sum += abs2(both.first - times(sigma, both.second));
  }
  return sum;
}
