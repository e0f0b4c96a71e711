import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fft, laggedProducts, nextPowerOfTwo, powerSpectrum } from '../../src/numeric/fft.js';

const lists = fc.array(fc.integer({ min: -100, max: 100 }), { minLength: 1, maxLength: 70, size: 'max' });

describe('fft', () => {
  it('equals the defining sum', () => {
    const property = fc.property(lists, (values) => {
      const size = nextPowerOfTwo(values.length);
      const real = Float64Array.from({ length: size }, (_, t) => values[t] ?? 0);
      const imaginary = new Float64Array(size);
      fft(real, imaginary);
      for (let k = 0; k < size; k++) {
        const sum = (wave) =>
          values.reduce((total, v, t) => total + v * wave((-2 * Math.PI * k * t) / size), 0);
        expect(real[k]).toBeCloseTo(sum(Math.cos), 7);
        expect(imaginary[k]).toBeCloseTo(sum(Math.sin), 7);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 30 });
  });

  it('gives the lagged products without wrapping round', () => {
    const property = fc.property(lists, (values) => {
      const products = laggedProducts(
        powerSpectrum(Float64Array.from(values), nextPowerOfTwo(2 * values.length)),
      );
      values.forEach((_, lag) => {
        const sum = values.slice(lag).reduce((total, value, t) => total + value * values[t], 0);
        expect(products[lag]).toBeCloseTo(sum, 6);
      });
    });
    fc.assert(property, { seed: 2, numRuns: 30 });
  });

  it('refuses a length that is no power of two', () => {
    expect(() => fft(new Float64Array(6), new Float64Array(6))).toThrow(/power of two/);
  });
});
