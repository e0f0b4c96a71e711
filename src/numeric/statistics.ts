export function mean(values: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum / values.length;
}

/** Divides by the count less `lostDegrees`. */
export function variance(values: ArrayLike<number>, lostDegrees = 0): number {
  const centre = mean(values);
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += (values[i] - centre) ** 2;
  return sum / (values.length - lostDegrees);
}

/** Interpolates between neighbours, as NumPy does by default. */
export function quantileOfSorted(sorted: ArrayLike<number>, level: number): number {
  const position = level * (sorted.length - 1);
  const below = Math.floor(position);
  const share = position - below;
  return share === 0 ? sorted[below] : sorted[below] + share * (sorted[below + 1] - sorted[below]);
}

export function median(values: ArrayLike<number>): number {
  return quantileOfSorted(Float64Array.from(values).sort(), 0.5);
}

/** The median absolute deviation, scaled to equal the standard deviation of normal data. */
export function robustDeviation(values: ArrayLike<number>, centre: number = median(values)): number {
  return 1.4826 * median(Float64Array.from(values).map((value) => Math.abs(value - centre)));
}

/** Of the least-squares line through evenly spaced values. */
export function slopeOf(values: Float64Array): number {
  const rows = values.length;
  let sum = 0;
  for (let row = 0; row < rows; row++) sum += (row - (rows - 1) / 2) * values[row];
  return rows > 1 ? (12 * sum) / (rows * (rows * rows - 1)) : 0;
}
