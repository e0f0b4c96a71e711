/** Densities this far below a row's largest, in logs, count as zero. */
const NEGLIGIBLE = 300;
const FINE_BITS = 10;
const FINE_STEPS = 1 << FINE_BITS;
const STEPS = 8 * FINE_STEPS;
const COARSE = new Float64Array((NEGLIGIBLE * STEPS) / FINE_STEPS + 1).map((_, step) =>
  Math.exp((-step * FINE_STEPS) / STEPS),
);
const FINE = new Float64Array(FINE_STEPS).map((_, step) => Math.exp(-step / STEPS));

/** exp(−x) to twelve digits, from two tables and a short series. It is much faster than `Math.exp`. */
export function decay(x: number): number {
  if (x === 0) return 1;
  if (!(x < NEGLIGIBLE)) return 0;
  const step = (x * STEPS) | 0;
  const rest = x - step * (1 / STEPS);
  return COARSE[step >> FINE_BITS] * FINE[step & (FINE_STEPS - 1)] * (1 - rest + 0.5 * rest * rest);
}
