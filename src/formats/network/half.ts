// IEEE float16, which Node 20 has no array for.

export const LARGEST_HALF = 65504;

const SIGN = 0x8000;
const INFINITE = 0x7c00;
const NOT_A_NUMBER = 0x7e00;
const FRACTION_BITS = 10;
const LOWEST_EXPONENT = -14;

/** The bits of the nearest float16, and of the even one in a tie. */
export function toHalf(value: number): number {
  if (Number.isNaN(value)) return NOT_A_NUMBER;
  const sign = value < 0 || Object.is(value, -0) ? SIGN : 0;
  const size = Math.abs(value);
  if (size === Infinity) return sign | INFINITE;
  const exponent = Math.max(Math.floor(Math.log2(size)), LOWEST_EXPONENT);
  const steps = size * 2 ** (FRACTION_BITS - exponent);
  const rounded = steps % 1 === 0.5 ? 2 * Math.round(steps / 2) : Math.round(steps);
  return sign | Math.min((exponent - LOWEST_EXPONENT) * 2 ** FRACTION_BITS + rounded, INFINITE);
}

export function fromHalf(bits: number): number {
  const sign = bits & SIGN ? -1 : 1;
  const level = (bits & INFINITE) >> FRACTION_BITS;
  const fraction = bits % 2 ** FRACTION_BITS;
  if ((bits & INFINITE) === INFINITE) return fraction ? NaN : sign * Infinity;
  const steps = level === 0 ? fraction : 2 ** FRACTION_BITS + fraction;
  return sign * steps * 2 ** (Math.max(level, 1) - 1 + LOWEST_EXPONENT - FRACTION_BITS);
}
