/** The floating-point types of safetensors, and the bytes of one value. */
export const FLOAT_BYTES = { F64: 8, F32: 4, F16: 2, BF16: 2 };

export type FloatType = keyof typeof FLOAT_BYTES;

export const isFloatType = (type: string): type is FloatType => Object.hasOwn(FLOAT_BYTES, type);

function fromHalf(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  if (exponent === 0) return sign * fraction * 2 ** -24;
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (1024 + fraction) * 2 ** (exponent - 25);
}

let halves: Float32Array | undefined;

/**
 * The `count` values at the start of `scratch`. 16-bit values are widened in place, from the last to the
 * first, so `scratch` must have four bytes for each.
 */
export function decodeFloats(
  type: FloatType,
  scratch: Uint8Array,
  count: number,
): Float32Array | Float64Array {
  const { buffer, byteOffset } = scratch;
  if (type === 'F64') return new Float64Array(buffer, byteOffset, count);
  const floats = new Float32Array(buffer, byteOffset, count);
  const narrow = new Uint16Array(buffer, byteOffset, count);
  if (type === 'BF16') {
    const wide = new Uint32Array(buffer, byteOffset, count);
    for (let i = count - 1; i >= 0; i--) wide[i] = narrow[i] << 16;
  } else if (type === 'F16') {
    const table = (halves ??= new Float32Array(2 ** 16).map((_, bits) => fromHalf(bits)));
    for (let i = count - 1; i >= 0; i--) floats[i] = table[narrow[i]];
  }
  return floats;
}
