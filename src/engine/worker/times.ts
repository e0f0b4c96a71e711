const RECENT_STEPS = 101;

/** The rows by rising time, equal times as they came. Undefined where that is their order already. */
export function risingOrder(times: BigInt64Array): Int32Array | undefined {
  let row = 1;
  while (row < times.length && times[row - 1] <= times[row]) row++;
  if (row >= times.length) return undefined;
  const rows = Array.from(times.keys()).sort((a, b) =>
    times[a] < times[b] ? -1 : Number(times[a] > times[b]),
  );
  return Int32Array.from(rows);
}

/** `count` times from step `firstStep` after the last of `times`, at the median of its recent steps. */
export function timesAfter(times: BigInt64Array, count: number, firstStep = 1): BigInt64Array {
  const recent = times.subarray(-RECENT_STEPS - 1);
  const steps = new BigInt64Array(recent.length - 1);
  for (let row = 0; row < steps.length; row++) steps[row] = recent[row + 1] - recent[row];
  const step = steps.sort()[steps.length >> 1] || 1n;
  const following = new BigInt64Array(count);
  following[0] = recent[recent.length - 1] + step * BigInt(firstStep);
  for (let row = 1; row < count; row++) following[row] = following[row - 1] + step;
  return following;
}
