// Sparse rows. WGSL has no atomic addition of floats, so the gather works out Aᴴu from a transposed copy of A.

fn packetsIn(row: u32) -> u32 { return rowLength(row); }
fn bitsAt(row: u32, k: u32) -> vec4u { return vec4u(entryBits(rowStart(row) + k).xy, 0, 0); }
fn columnAt(row: u32, k: u32, i: u32) -> u32 { return entryBits(rowStart(row) + k).w; }

fn openSums(sumsAt: u32) {}
fn closeSums(sumsAt: u32) {}
fn addAdjoint(sumsAt: u32, row: u32, factor: f32, u: Cells) {}

fn productShare(row: u32, factor: f32) -> Cells {
  var sum = Cells();
  let end = rowStart(row + 1);
  for (var k = rowStart(row) + lane; k < end; k += LANES) {
    let bits = entryBits(k);
    sum += cellsTimes(scaledBits(bits, factor).xy, loadCells(inPlane(INPUT, 0), bits.w));
  }
  return sum;
}

// Here the system is the transposed one, so an entry's column is a row of A.
fn termCount(column: u32) -> u32 { return rowLength(column); }

fn termOf(column: u32, k: u32) -> Cells {
  let bits = entryBits(rowStart(column) + k);
  return cellsTimes(vec2f(1, -1) * onUnitRow(bits.w, bits).xy, loadCells(task.rowsAt, 2 * bits.w + 1));
}
