import { addTone, findTones, type Tone } from '../../../signal/tones.js';
import type { Member } from '../member.js';
import { adjusted, type Profile } from './profiles.js';

const MAX_ROWS = 4300;
/** The share of the rows that the waves of the back-test have not seen. */
const UNSEEN = 0.25;

export interface Waves {
  /** In rows, the strongest first. */
  periods: number[];
  /** Runs a member on what the waves leave. */
  under(member: Member): Member;
}

/** For a series of so many `rows`, from tones that were fitted around the row `middle`. */
function profileOf(tones: Tone[], middle: number, rows: number): Profile {
  const sumUpTo = (end: number): Float64Array => {
    const sum = new Float64Array(end);
    for (const tone of tones) addTone(sum, tone, middle);
    return sum;
  };
  let sum = sumUpTo(rows);
  return {
    expected: sum,
    addTo({ origins, steps }, out) {
      for (let query = 0; query < out.length; query++) {
        const row = origins[query] + steps[query];
        if (row >= sum.length) sum = sumUpTo(2 * row);
        out[query] += sum[row];
      }
    },
  };
}

/** The steady waves of a series, or undefined where its seasons, of these `periods`, account for all. */
export function steadyWaves(values: Float64Array, periods: number[]): Waves | undefined {
  const rows = Math.min(values.length, MAX_ROWS);
  const first = values.length - rows;
  const tones = findTones(values.subarray(first));
  const own = tones.map(({ angle }) => (2 * Math.PI) / angle);
  const isHarmonic = (wave: number): boolean =>
    periods.some((period) => Math.abs(period / wave - Math.round(period / wave)) < period / rows / 4);
  if (own.every(isHarmonic)) return undefined;
  // Tones also fit a wave that grows or changes its speed, but only in the rows that they have seen.
  const seen = Math.round((1 - UNSEEN) * rows);
  const early = profileOf(
    findTones(values.subarray(first, first + seen)),
    first + (seen - 1) / 2,
    values.length,
  );
  const whole = profileOf(tones, first + (rows - 1) / 2, values.length);
  return {
    periods: own,
    under: (member) => (history) => (queries, out) => {
      const profile = queries.origins[0] < values.length ? early : whole;
      adjusted(() => profile, member)(history)(queries, out);
    },
  };
}
