const density = (x: number): number => Math.exp(-0.5 * x * x) / Math.sqrt(2 * Math.PI);

/** The upper tail at `x` ≥ 0 over the density there, which stays accurate where both underflow. */
function millsRatio(x: number): number {
  if (x > 2.5) {
    let fraction = x;
    for (let depth = 100; depth > 0; depth--) fraction = x + depth / fraction;
    return 1 / fraction;
  }
  let sum = x;
  for (let term = x, odd = 3; term > 1e-17 * sum; odd += 2) {
    term *= (x * x) / odd;
    sum += term;
  }
  return 0.5 / density(x) - sum;
}

/** The value that a standard normal variable stays below with probability `level`, in (0, 1). */
export function normalQuantile(level: number): number {
  if (level === 0.5) return 0;
  const logTail = Math.log(Math.min(level, 1 - level));
  // The log of the tail is concave, so Newton's method falls to the root from this start above it.
  let x = Math.sqrt(-2 * logTail);
  for (let round = 0; round < 50; round++) {
    const ratio = millsRatio(x);
    const step = (Math.log(ratio) - 0.5 * (x * x + Math.log(2 * Math.PI)) - logTail) * ratio;
    x = Math.max(0, x + step);
    if (Math.abs(step) < 1e-10) break;
  }
  return level < 0.5 ? -x : x;
}

/** The mean size of a standard normal value. */
export const NORMAL_MEAN_ABSOLUTE = Math.sqrt(2 / Math.PI);
