/** The value that has k others before it in rising order, by Hoare's selection. It reorders `values`. */
export function orderStatistic(values: Float64Array, k: number): number {
  for (let low = 0, high = values.length - 1; low < high; ) {
    const pivot = values[k];
    let [i, j] = [low, high];
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const held = values[i];
      values[i++] = values[j];
      values[j--] = held;
    }
    if (j < k) low = i;
    if (k < i) high = j;
  }
  return values[k];
}

/** It reorders `values`. */
export function median(values: Float64Array): number {
  return (orderStatistic(values, values.length >> 1) + orderStatistic(values, (values.length - 1) >> 1)) / 2;
}
