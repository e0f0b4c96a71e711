import { Tensor } from 'onnxruntime-node';

export type Feeds = Record<string, Tensor>;

export const floatTensor = (values: Float32Array, ...dims: number[]): Tensor =>
  new Tensor('float32', values, dims);

export const sizeTensor = (size: number): Tensor => new Tensor('int64', BigInt64Array.of(BigInt(size)), [1]);

/** The parts one after another. A lone part is not copied. */
export function join(parts: readonly Float32Array[]): Float32Array {
  if (parts.length === 1) return parts[0];
  const joined = new Float32Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}

/** Part `index` of `count` equal parts. */
export function partOf(values: Float32Array, index: number, count: number): Float32Array {
  const length = values.length / count;
  return values.subarray(index * length, (index + 1) * length);
}

/** The cosines and sines of the rotary embedding for `count` positions from `first` on. */
export function rotations(first: number, count: number, headSize: number, base: number): Feeds {
  const half = headSize / 2;
  const cosines = new Float32Array(count * half);
  const sines = new Float32Array(count * half);
  for (let j = 0; j < half; j++) {
    const frequency = base ** (-j / half);
    for (let t = 0; t < count; t++) {
      cosines[t * half + j] = Math.cos((first + t) * frequency);
      sines[t * half + j] = Math.sin((first + t) * frequency);
    }
  }
  return { cosines: floatTensor(cosines, count, half), sines: floatTensor(sines, count, half) };
}
