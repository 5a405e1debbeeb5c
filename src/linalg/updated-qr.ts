import { addScaled, dot, norm, scale } from '../core/vector.ts';

/** A column is dependent if less than this share of it is left beside the others. */
const DEPENDENT = 256 * Number.EPSILON;

function rotate(first: Float64Array, second: Float64Array, cosine: number, sine: number): void {
  for (let i = 0; i < first.length; i++) {
    const upper = first[i];
    first[i] = cosine * upper + sine * second[i];
    second[i] = cosine * second[i] - sine * upper;
  }
}

/** A thin QR of columns that come and go, each for the cost of a few products with Q. */
export class UpdatedQr {
  private readonly q: Float64Array[] = [];
  /** The columns of R, each down to the diagonal. */
  private readonly r: Float64Array[] = [];

  /** By Gram–Schmidt, which overwrites the column. Gives false, and changes nothing, if it depends on the others. */
  append(column: Float64Array): boolean {
    const { q, r } = this;
    const [entries, size] = [new Float64Array(q.length + 1), norm(column)];
    // After heavy cancellation, what is left is not yet orthogonal.
    for (let [pass, before, left] = [0, Infinity, size]; pass < 3 && left < before / 2; pass++) {
      for (let k = 0; k < q.length; k++) {
        const along = dot(q[k], column);
        addScaled(column, -along, q[k]);
        entries[k] += along;
      }
      [before, left] = [left, norm(column)];
      entries[q.length] = left;
    }
    if (!(entries[q.length] > DEPENDENT * size)) return false;
    scale(column, 1 / entries[q.length]);
    q.push(column);
    r.push(entries);
    return true;
  }

  /** Takes out the column at `place`, by Givens rotations. Gives Qᵀv for the new Q, from `projected` for the old. */
  remove(place: number, projected: Float64Array): Float64Array {
    const { q, r } = this;
    r.splice(place, 1);
    for (let k = place; k < r.length; k++) {
      const size = Math.hypot(r[k][k], r[k][k + 1]);
      const [cosine, sine] = [r[k][k] / size, r[k][k + 1] / size];
      for (let j = k; j <= r.length; j++) {
        const vector = r[j] ?? projected;
        const upper = vector[k];
        vector[k] = cosine * upper + sine * vector[k + 1];
        vector[k + 1] = cosine * vector[k + 1] - sine * upper;
      }
      rotate(q[k], q[k + 1], cosine, sine);
      r[k] = r[k].subarray(0, k + 1);
    }
    q.pop();
    return projected.subarray(0, q.length);
  }

  /** Qᵀv, with zeros for the columns before `first`. */
  project(vector: Float64Array, first = 0): Float64Array {
    return new Float64Array(this.q.length).map((_, k) => (k < first ? 0 : dot(this.q[k], vector)));
  }

  /** vector += factor · Q · projected */
  addCombination(vector: Float64Array, factor: number, projected: Float64Array): void {
    for (const [k, column] of this.q.entries())
      if (projected[k] !== 0) addScaled(vector, factor * projected[k], column);
  }

  /** R⁻¹ times `projected`. */
  solve(projected: Float64Array): Float64Array {
    const x = projected.slice();
    for (let k = x.length - 1; k >= 0; k--) {
      x[k] /= this.r[k][k];
      for (let i = 0, column = this.r[k]; i < k; i++) x[i] -= x[k] * column[i];
    }
    return x;
  }
}
