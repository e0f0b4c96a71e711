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
  for (let half = 1; half < size; half *= 2) {
    for (let start = 0; start < size; start += 2 * half) {
      for (let k = 0; k < half; k++) {
        const low = start + k;
        const high = low + half;
        const re = real[high] * cosines[half + k] - imaginary[high] * sines[half + k];
        const im = real[high] * sines[half + k] + imaginary[high] * cosines[half + k];
        real[high] = real[low] - re;
        imaginary[high] = imaginary[low] - im;
        real[low] += re;
        imaginary[low] += im;
      }
    }
  }
}

/** Squared magnitudes of the values padded with zeros to `size`. Entry k is at k / size cycles a row. */
export function powerSpectrum(values: Float64Array, size: number): Float64Array {
  const real = new Float64Array(size);
  const imaginary = new Float64Array(size);
  real.set(values);
  fft(real, imaginary);
  for (let k = 0; k < size; k++) real[k] = real[k] ** 2 + imaginary[k] ** 2;
  return real;
}

/** Entry `lag` is the sum of value[t] × value[t + lag], given a spectrum padded to twice the rows or more. */
export function laggedProducts(spectrum: Float64Array): Float64Array {
  const real = spectrum.map((power) => power / spectrum.length);
  fft(real, new Float64Array(spectrum.length));
  return real.subarray(0, spectrum.length / 2);
}
