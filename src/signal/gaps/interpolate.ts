/** A copy with straight lines across the gaps, and the nearest value at either end. */
export function interpolateMissing(series: Float64Array): Float64Array {
  const filled = series.slice();
  let previous = -1;
  for (let row = 0; row < series.length; row++) {
    if (Number.isNaN(series[row])) continue;
    for (let gap = previous + 1; gap < row; gap++) {
      const share = (gap - previous) / (row - previous);
      const flat = previous < 0 || series[previous] === series[row];
      filled[gap] = flat ? series[row] : (1 - share) * series[previous] + share * series[row];
    }
    previous = row;
  }
  return previous < 0 ? filled : filled.fill(series[previous], previous + 1);
}
