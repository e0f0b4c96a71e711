/** Densities this far below a row's largest, in logs, count as zero. */
const NEGLIGIBLE = 300;
const STEPS = 16;
const DECAYS = new Float64Array(NEGLIGIBLE * STEPS + 2).map((_, step) => Math.exp(-step / STEPS));

/** exp(−x) to twelve digits, from a table and a short series. It is much faster than `Math.exp`. */
export function decay(x: number): number {
  if (x === 0) return 1;
  if (!(x < NEGLIGIBLE)) return 0;
  const step = (x * STEPS + 0.5) | 0;
  const rest = step * (1 / STEPS) - x;
  const square = rest * rest;
  return DECAYS[step] * (1 + rest + square * (0.5 + rest * (1 / 6) + square * (1 / 24 + rest * (1 / 120))));
}
