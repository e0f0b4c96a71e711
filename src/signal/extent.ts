const MIN_RETURNS = 4;
const MIN_SHARE = 0.05;

/** The lowest and the highest value, passing over missing ones. */
export function extentOf(values: Float64Array): { low: number; high: number } {
  let low = Infinity;
  let high = -Infinity;
  for (let row = 0; row < values.length; row++) {
    if (values[row] < low) low = values[row];
    if (values[row] > high) high = values[row];
  }
  return { low, high };
}

/** Whether the series keeps coming back to exactly this value, as solar power does to zero. */
function restsAt(values: Float64Array, value: number): boolean {
  let returns = 0;
  let rows = 0;
  for (let row = 0, previous = NaN; row < values.length; row++) {
    if (Number.isNaN(values[row])) continue;
    if (values[row] === value) rows++;
    if (values[row] === value && previous !== value) returns++;
    previous = values[row];
  }
  return returns >= MIN_RETURNS && rows >= MIN_SHARE * values.length;
}

/** Keeps an estimate from crossing a floor or a ceiling that the series rests at. */
export function confinerOf(values: Float64Array): (estimate: number) => number {
  const { low, high } = extentOf(values);
  const floor = restsAt(values, low) ? low : -Infinity;
  const ceiling = restsAt(values, high) ? high : Infinity;
  return (estimate) => Math.max(floor, Math.min(ceiling, estimate));
}
