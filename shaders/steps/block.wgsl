// Projection onto up to eight rows by modified Gram–Schmidt, as `blockStep` in the reference explains it.
// Each orthogonal row is kept as its combination of the rows, and built in the scratch vector when needed.

alias PerRow = array<Scalar, ROWS_PER_STEP>;

fn combine(weights: ptr<function, PerRow>, values: ptr<function, PerRow>) -> Scalar {
  var sum = Scalar();
  for (var l = 0u; l < ROWS_PER_STEP; l++) { sum += times((*weights)[l], (*values)[l]); }
  return sum;
}

fn projectBlock(drawn: Rows) {
  var rows = drawn;
  var combinations: array<PerRow, ROWS_PER_STEP>;
  var residuals: PerRow;
  var multiples: PerRow;
  var overlaps: PerRow;
  for (var l = 0u; l < chunk.rowsPerStep; l++) {
    combinations[l][l] = scalar(vec2f(1, 0));
    residuals[l] = residual(rows[l], X);
  }

  for (var j = 0u; j < chunk.rowsPerStep; j++) {
    var q = combinations[j];
    var size = 0f;
    for (var l = 0u; l <= j; l++) {
      addRow(rows[l], conj(q[l]), SCRATCH);
      size += abs2(q[l]);
    }
    for (var l = 0u; l < chunk.rowsPerStep; l++) { overlaps[l] = rowDot(rows[l], SCRATCH); }
    var share = 0f;
    for (var l = 0u; l <= select(0, j, SPARSE); l++) { share += drainShare(rows[l], SCRATCH); }
    let inverse = inverseSquares(teamSum(vec4f(share / size, 0, 0, 0)).xx).x / size;

    let length = inverse * combine(&q, &residuals);
    for (var l = 0u; l < ROWS_PER_STEP; l++) {
      multiples[l] += times(length, conj(q[l]));
      residuals[l] -= times(length, overlaps[l]);
    }
    for (var i = j + 1; i < chunk.rowsPerStep; i++) {
      var later = combinations[i];
      let along = inverse * combine(&later, &overlaps);
      for (var l = 0u; l <= j; l++) { combinations[i][l] -= times(along, q[l]); }
    }
  }
  for (var l = 0u; l < chunk.rowsPerStep; l++) { moveAlong(rows[l], multiples[l]); }
}
