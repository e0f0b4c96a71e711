/** Rising times, in a form that is quick to compute with. A tick is the unit of the times. */
export interface Timeline {
  /** The time of the last deciding row. */
  origin: bigint;
  /** Each row's ticks after the origin. */
  offsets: Float64Array;
  ticksPerMs: number;
  /** Only this many of the first rows are used to learn anything. */
  deciding: number;
}

/** A numbering of steps, and where the rows lie in it. Its gaps may be of any length. */
export interface Axis {
  /** In ticks. */
  step: number;
  /** The step of each row. Whole numbers that never fall, but for a half where a row lies between two steps. */
  indices: Float64Array;
  timeAt(index: number): bigint;
  /** Whether the steps are only those in which a plant works. */
  scheduled?: boolean;
}

export const modulo = (value: number, period: number): number => value - period * Math.floor(value / period);

export function timelineOf(times: BigInt64Array, ticksPerMs: number, deciding: number): Timeline {
  // Arithmetic on the two halves of each time is many times as fast as on BigInts.
  const halves = new Int32Array(times.buffer, times.byteOffset, 2 * times.length);
  const low = halves[2 * deciding - 2] >>> 0;
  const high = halves[2 * deciding - 1];
  const offsets = new Float64Array(times.length);
  for (let row = 0; row < offsets.length; row++) {
    offsets[row] = (halves[2 * row + 1] - high) * 2 ** 32 + ((halves[2 * row] >>> 0) - low);
  }
  return { origin: times[deciding - 1], offsets, ticksPerMs, deciding };
}

/** The distances between the deciding rows, leaving out those between rows of the same time. */
export function distancesOf({ offsets, deciding }: Timeline): Float64Array {
  const distances = new Float64Array(deciding - 1);
  let count = 0;
  for (let row = 1; row < deciding; row++) {
    if (offsets[row] > offsets[row - 1]) distances[count++] = offsets[row] - offsets[row - 1];
  }
  return distances.subarray(0, count);
}
