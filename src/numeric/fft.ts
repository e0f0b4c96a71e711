export const nextPowerOfTwo = (count: number): number => 2 ** Math.ceil(Math.log2(Math.max(count, 1)));

/** Tables up to this size are kept. */
const KEPT_SIZE = 2 ** 14;
let kept = { cosines: new Float64Array(0), sines: new Float64Array(0) };

/** Entry `half + k` is the angle of the k-th butterfly that joins two transforms of size `half`. */
function twiddlesFor(size: number): typeof kept {
  if (size <= kept.cosines.length) return kept;
  const made = { cosines: new Float64Array(size), sines: new Float64Array(size) };
  for (let half = 1; half < size; half *= 2) {
    for (let k = 0; k < half; k++) {
      made.cosines[half + k] = Math.cos((Math.PI * k) / half);
      made.sines[half + k] = -Math.sin((Math.PI * k) / half);
    }
  }
  if (size <= KEPT_SIZE) kept = made;
  return made;
}

/** The discrete Fourier transform, in place. The length is a power of two. */
export function fft(real: Float64Array, imaginary: Float64Array): void {
  const size = real.length;
  if (size !== nextPowerOfTwo(size)) throw new RangeError(`An FFT needs a power of two, not ${size}.`);
  for (let i = 1, reversed = 0; i < size; i++) {
    let bit = size >> 1;
    for (; reversed & bit; bit >>= 1) reversed ^= bit;
    reversed ^= bit;
    if (i >= reversed) continue;
    const re = real[i];
    const im = imaginary[i];
    real[i] = real[reversed];
    imaginary[i] = imaginary[reversed];
    real[reversed] = re;
    imaginary[reversed] = im;
  }
  const { cosines, sines } = twiddlesFor(size);
  const isOdd = Math.clz32(size) % 2 === 0;
  for (let low = 0; isOdd && low < size; low += 2) {
    const re = real[low + 1];
    const im = imaginary[low + 1];
    real[low + 1] = real[low] - re;
    imaginary[low + 1] = imaginary[low] - im;
    real[low] += re;
    imaginary[low] += im;
  }
  // Two stages at a time, which halves the reads and writes.
  for (let quarter = isOdd ? 2 : 1; quarter < size; quarter *= 4) {
    for (let k = 0; k < quarter; k++) {
      const innerCos = cosines[quarter + k];
      const innerSin = sines[quarter + k];
      const outerCos = cosines[2 * quarter + k];
      const outerSin = sines[2 * quarter + k];
      // prettier-ignore
      for (let a = k; a < size; a += 4 * quarter) {
        const b = a + quarter, c = b + quarter, d = c + quarter;
        const bRe = real[b] * innerCos - imaginary[b] * innerSin, bIm = real[b] * innerSin + imaginary[b] * innerCos;
        const dRe = real[d] * innerCos - imaginary[d] * innerSin, dIm = real[d] * innerSin + imaginary[d] * innerCos;
        const sumRe = real[c] + dRe, sumIm = imaginary[c] + dIm, restRe = real[c] - dRe, restIm = imaginary[c] - dIm;
        const evenRe = sumRe * outerCos - sumIm * outerSin, evenIm = sumRe * outerSin + sumIm * outerCos;
        const oddRe = restRe * outerSin + restIm * outerCos, oddIm = restIm * outerSin - restRe * outerCos;
        const aRe = real[a], aIm = imaginary[a];
        real[a] = aRe + bRe + evenRe; imaginary[a] = aIm + bIm + evenIm;
        real[c] = aRe + bRe - evenRe; imaginary[c] = aIm + bIm - evenIm;
        real[b] = aRe - bRe + oddRe; imaginary[b] = aIm - bIm + oddIm;
        real[d] = aRe - bRe - oddRe; imaginary[d] = aIm - bIm - oddIm;
      }
    }
  }
}

/** Entries 0 to size / 2 of the transform of real values padded with zeros, from a complex transform of half the size. */
function realFft(values: Float64Array, size: number): [Float64Array, Float64Array] {
  const half = size / 2;
  const real = new Float64Array(half + 1);
  const imaginary = new Float64Array(half + 1);
  for (let row = 0; row < values.length; row += 2) real[row >> 1] = values[row];
  for (let row = 1; row < values.length; row += 2) imaginary[row >> 1] = values[row];
  const { cosines, sines } = twiddlesFor(size);
  fft(real.subarray(0, half), imaginary.subarray(0, half));
  real[half] = real[0];
  imaginary[half] = imaginary[0];
  for (let k = 0, mirror = half; k <= mirror; k++, mirror--) {
    const evenRe = (real[k] + real[mirror]) / 2;
    const evenIm = (imaginary[k] - imaginary[mirror]) / 2;
    const oddRe = (imaginary[k] + imaginary[mirror]) / 2;
    const oddIm = (real[mirror] - real[k]) / 2;
    const re = oddRe * cosines[half + k] - oddIm * sines[half + k];
    const im = oddRe * sines[half + k] + oddIm * cosines[half + k];
    real[k] = evenRe + re;
    imaginary[k] = evenIm + im;
    real[mirror] = evenRe - re;
    imaginary[mirror] = im - evenIm;
  }
  return [real, imaginary];
}

/** Squared magnitudes of the values padded with zeros to `size`, which is 2 or more. Entry k is at k / size cycles a row. */
export function powerSpectrum(values: Float64Array, size: number): Float64Array {
  const [real, imaginary] = realFft(values, size);
  const power = new Float64Array(size);
  for (let k = 0; k < real.length; k++) power[k] = real[k] * real[k] + imaginary[k] * imaginary[k];
  for (let k = real.length; k < size; k++) power[k] = power[size - k];
  return power;
}

/** Entry `lag` is the sum of value[t] × value[t + lag], given a spectrum padded to twice the rows or more. */
export function laggedProducts(spectrum: Float64Array): Float64Array {
  const [real] = realFft(spectrum, spectrum.length);
  for (let lag = 0; lag < real.length; lag++) real[lag] /= spectrum.length;
  return real.subarray(0, -1);
}
