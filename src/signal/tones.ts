// Tides and vibrations are sums of waves whose periods are no whole numbers of rows, and share no short cycle.
import { nextPowerOfTwo, powerSpectrum } from '../numeric/fft.js';
import { mean, slopeOf } from '../numeric/statistics.js';
import { pickQuantile } from '../numeric/vectors.js';

const MAX_TONES = 12;
const MIN_CYCLES = 8;
/** The spectrum is compared with its median over so many independent frequencies on either side. */
const NEIGHBOURS = 10;
/** How many times that median a tone is. The highest peak of noise is about 12. */
const CLEARNESS = 35;
/** As a share of the strongest tone's power. */
const FAINTEST = 1e-4;

/** cosine × cos(angle × row) + sine × sin(angle × row), with rows counted from the middle of the series. */
export interface Tone {
  angle: number;
  cosine: number;
  sine: number;
}

/** Adds `sign` times a tone to `values`, whose middle row is `middle`. */
export function addTone(values: Float64Array, { angle, cosine, sine }: Tone, middle: number, sign = 1): void {
  const turn = 2 * Math.cos(angle);
  const at = (row: number): number =>
    sign * (cosine * Math.cos(angle * (row - middle)) + sine * Math.sin(angle * (row - middle)));
  for (let row = 0, before = at(-1), value = at(0); row < values.length; row++) {
    values[row] += value;
    const next = turn * value - before;
    before = value;
    value = next;
  }
}

/** The least-squares tone near `start`, by Newton's method on its angle. */
function fitTone(values: Float64Array, start: number, rounds: number): Tone {
  const rows = values.length;
  const middle = (rows - 1) / 2;
  for (let round = 0, angle = start; ; round++) {
    const [turnCos, turnSin] = [Math.cos, Math.sin].map((wave) => wave(angle));
    let cos = Math.cos(angle * middle);
    let sin = -Math.sin(angle * middle);
    let onCos = 0;
    let onSin = 0;
    let timedCos = 0;
    let timedSin = 0;
    for (let row = 0; row < rows; row++) {
      onCos += values[row] * cos;
      onSin += values[row] * sin;
      timedCos += (row - middle) * values[row] * cos;
      timedSin += (row - middle) * values[row] * sin;
      const next = cos * turnCos - sin * turnSin;
      sin = sin * turnCos + cos * turnSin;
      cos = next;
    }
    if (round === rounds) {
      const overlap = Math.sin(angle * rows) / Math.sin(angle);
      return { angle, cosine: (2 * onCos) / (rows + overlap), sine: (2 * onSin) / (rows - overlap) };
    }
    const step =
      (12 * (onSin * timedCos - onCos * timedSin)) / (rows * rows * (onCos * onCos + onSin * onSin));
    angle += Math.max(-1 / rows, Math.min(1 / rows, step || 0));
  }
}

/** The angle of the strongest line that stands out of the spectrum and has at least the power `least`. */
function strongestLine(values: Float64Array, least: number): { angle: number; power: number } | undefined {
  const size = nextPowerOfTwo(1.9 * values.length);
  const power = powerSpectrum(values, size);
  const bin = size / values.length;
  const reach = Math.round(NEIGHBOURS * bin);
  let best = 0;
  let most = least;
  for (let k = Math.ceil(MIN_CYCLES * bin); k < size / 2 - 2 * bin; k++) {
    if (power[k] <= most || power[k] < power[k - 1] || power[k] < power[k + 1]) continue;
    const near = Math.min(reach, k - 1);
    if (power[k] > CLEARNESS * pickQuantile(power.slice(k - near, k + near + 1), 0.5))
      [best, most] = [k, power[k]];
  }
  return best ? { angle: (2 * Math.PI * best) / size, power: most } : undefined;
}

/** The steady waves of a series without gaps, strongest first. */
export function findTones(series: Float64Array): Tone[] {
  const middle = (series.length - 1) / 2;
  const level = mean(series);
  const slope = slopeOf(series);
  const rest = series.map((value, row) => value - level - slope * (row - middle));
  const tones: Tone[] = [];
  const refit = (tone: Tone): void => {
    addTone(rest, tone, middle);
    addTone(rest, Object.assign(tone, fitTone(rest, tone.angle, 1)), middle, -1);
  };
  for (let least = 1e-12; tones.length < MAX_TONES;) {
    const line = strongestLine(rest, least);
    if (!line) break;
    least = Math.max(least, FAINTEST * line.power);
    tones.push(fitTone(rest, line.angle, 3));
    addTone(rest, tones.at(-1)!, middle, -1);
    // Close neighbours pull at each other until both are known.
    const near = tones.filter(({ angle }) => Math.abs(angle - line.angle) * series.length < 60);
    for (let round = 0; near.length > 1 && round < 3; round++) near.forEach(refit);
  }
  tones.forEach(refit);
  return tones;
}
